//! The attribute by which the contract's methods share one parser of arguments.

use proc_macro::TokenStream;
use quote::{ToTokens, quote};
use syn::{FnArg, ImplItem, ImplItemFn, ItemImpl, parse_macro_input, parse_quote};

/// Goes above `#[near]` on an `impl` block.
///
/// near-sdk compiles a JSON parser into each method that has arguments, and every call pays gas for
/// loading them all. So in the wasm, this moves each method's arguments from its signature into its
/// body, which takes them from `crate::arguments::Arguments`. All else is still near-sdk's: the
/// state, the result, `#[payable]` and `#[private]`. Outside the wasm the block is left as it is
/// written, and the ABI is generated from that.
#[proc_macro_attribute]
pub fn shared_parser(_: TokenStream, block: TokenStream) -> TokenStream {
    let written = parse_macro_input!(block as ItemImpl);
    let mut for_wasm = written.clone();
    for item in &mut for_wasm.items {
        if let ImplItem::Fn(method) = item {
            move_arguments_into_body(method);
        }
    }
    quote! {
        #[cfg(not(target_arch = "wasm32"))]
        #written
        #[cfg(target_arch = "wasm32")]
        #for_wasm
    }
    .into()
}

fn move_arguments_into_body(method: &mut ImplItemFn) {
    let (mut patterns, mut types) = (Vec::new(), Vec::new());
    for input in std::mem::take(&mut method.sig.inputs) {
        match input {
            FnArg::Receiver(_) => method.sig.inputs.push(input),
            FnArg::Typed(argument) => {
                patterns.push(argument.pat);
                types.push(argument.ty);
            }
        }
    }
    if patterns.is_empty() {
        return;
    }
    let attributes = method.attrs.len();
    method.attrs.retain(|attribute| !attribute.path().is_ident("deny_unknown_arguments"));
    let deny_unknown = method.attrs.len() < attributes;
    let names = patterns.iter().map(|pattern| pattern.to_token_stream().to_string());
    let places = 0..patterns.len();
    let statements = &method.block.stmts;
    method.block = parse_quote!({
        let arguments = crate::arguments::Arguments::read(&[#(#names),*], #deny_unknown);
        #(let #patterns: #types = arguments.get(#places);)*
        #(#statements)*
    });
}
