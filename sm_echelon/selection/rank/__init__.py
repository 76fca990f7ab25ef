"""The cointegrating rank: its tests, their limit laws and their results."""
