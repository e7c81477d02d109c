"""Threads, blocks, and runs of samples taken whole or piece by piece."""
