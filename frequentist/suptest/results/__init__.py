"""What the sup test and the scan return."""
