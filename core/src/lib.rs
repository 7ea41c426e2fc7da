//! The rules of RODiT API credentials: fields, narrowing, signed bytes and refusals.
