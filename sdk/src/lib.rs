//! Issue, verify and enforce RODiT API credentials on NEAR.
