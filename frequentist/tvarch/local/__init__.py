"""The kernel QMLE of Dahlhaus and Subba Rao (2006a)."""
