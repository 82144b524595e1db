from .data import SeriesData as SeriesData
from .data import example as example
from .data import read_series as read_series
