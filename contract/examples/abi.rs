//! Prints the contract's ABI. `scripts/abi` runs it as `abi LIBRARY SYMBOL…`.
//!
//! With its ABI feature on, near-sdk exports one function for each `impl` block, which describes
//! that block's methods. This joins their answers with the code that cargo-near uses.

#![allow(unsafe_code, reason = "the parts are reached only through a dynamic library")]

use std::error::Error;

use libloading::Library;
use near_abi::__private::ChunkedAbiEntry;
use near_abi::AbiMetadata;

#[allow(improper_ctypes_definitions, reason = "near-sdk declares it so")]
type Describe = extern "C" fn() -> (*const u8, usize);

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [path, symbols @ ..] = &arguments[..] else {
        return Err("usage: abi LIBRARY SYMBOL…".into());
    };
    if symbols.is_empty() {
        return Err(format!("{path} exports no ABI: build it with near-sdk/__abi-generate").into());
    }
    // SAFETY: the library is this package's own, and runs nothing as it loads.
    let library = unsafe { Library::new(path) }?;
    let mut parts = Vec::new();
    for symbol in symbols {
        // SAFETY: the same compiler built both sides, and the function leaks the bytes it returns.
        let json = unsafe {
            let (start, length) = library.get::<Describe>(symbol.as_bytes())?();
            std::slice::from_raw_parts(start, length)
        };
        parts.push(serde_json::from_slice(json)?);
    }
    let abi = ChunkedAbiEntry::combine(parts)?.into_abi_root(AbiMetadata {
        name: Some(env!("CARGO_PKG_NAME").to_owned()),
        version: Some(env!("CARGO_PKG_VERSION").to_owned()),
        ..AbiMetadata::default()
    });
    println!("{}", serde_json::to_string_pretty(&abi)?);
    Ok(())
}
