"""The results folder: what it holds, the format of its files, and its one writer."""
