//! An NFT receiver that behaves, or misbehaves, as a test tells it to.
