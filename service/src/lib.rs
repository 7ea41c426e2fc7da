//! Signing endpoints and mint pages for RODiT API credentials.
