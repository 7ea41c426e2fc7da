//! The NEP-171 contract that stores and verifies RODiT API credentials.
