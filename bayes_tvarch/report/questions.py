"""The questions that a report opens with, in order."""

CHANGE = "Does the volatility model change over time?"
WHEN = "When?"
EXPLOSIVE = "Was any period explosive?"
RISK = "What is the next period's risk?"
CAUTION = "How far to trust this"

QUESTIONS = (CHANGE, WHEN, EXPLOSIVE, RISK, CAUTION)
