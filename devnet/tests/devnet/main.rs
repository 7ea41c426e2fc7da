//! The local chain, as its clients see it.
