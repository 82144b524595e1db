"""What every fit and posterior of returns offers, written once."""
