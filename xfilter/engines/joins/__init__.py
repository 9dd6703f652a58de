"""Structural joins over extracted streams: QuickStack, TQS, PathStack¬ and EPPP."""
