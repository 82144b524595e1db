"""The sup test of Richter, Wang and Wu (2018): find and date a period of raised persistence."""

# ruff: noqa: F401
from frequentist.suptest.grid import sup_windows
from frequentist.suptest.limit import sup_critical_values
from frequentist.suptest.results.part import PartFit
from frequentist.suptest.results.scan import SupScan
from frequentist.suptest.results.single import SupTest
from frequentist.suptest.scan import sup_scan
from frequentist.suptest.single import sup_test
