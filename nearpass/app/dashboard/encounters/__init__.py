"""Lists of encounters, what was screened for them, and one in detail."""
