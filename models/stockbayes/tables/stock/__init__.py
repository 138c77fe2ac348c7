"""The one reader of a stock's catches and surveys. It makes a plan of every column, and then applies it."""
