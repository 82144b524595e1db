"""The sup test of Richter, Wang and Wu (2018): find and date a period of raised persistence."""
