"""The results folder: what it holds, how it is spelt, and its one writer."""
