//! Summaries, and the blocks that they let a search skip.
