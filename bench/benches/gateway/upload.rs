//! An upload of 1 GB through a proxy.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};

use axum::Router;
use axum::body::Body;
use futures_util::TryStreamExt;
use rodit_bench::clients::{PROXY_HEADERS, guide_routes};

use crate::server::Server;

const MEGABYTE: usize = 1_000_000;
const LENGTH: usize = 1000 * MEGABYTE;

/// An API that answers with the length of the body that it read.
pub(crate) fn serve_sink() -> SocketAddr {
    rodit_bench::load::serve(Router::new().fallback(async |body: Body| {
        let add = |total, chunk: axum::body::Bytes| std::future::ready(Ok(total + chunk.len()));
        format!("{:?}", body.into_data_stream().try_fold(0, add).await)
    }))
}

/// Panics unless all of it reaches the API.
pub(crate) fn send_gigabyte(proxy: &Server, jwt: &str) {
    let headers = PROXY_HEADERS.map(|(name, value)| format!("{name}: {value}\r\n")).concat();
    let address = proxy.address;
    let head = format!(
        "POST {} HTTP/1.1\r\nhost: {address}\r\n{headers}authorization: Bearer {jwt}\r\n\
         connection: close\r\ncontent-length: {LENGTH}\r\n\r\n",
        guide_routes()[0]
    );
    let exchange = || {
        let (mut stream, part) = (TcpStream::connect(address)?, vec![b'x'; MEGABYTE]);
        stream.write_all(head.as_bytes())?;
        (0..LENGTH / MEGABYTE).try_for_each(|_| stream.write_all(&part))?;
        let mut reply = String::new();
        stream.read_to_string(&mut reply).map(|_| reply)
    };
    let reply = exchange().expect("a whole exchange");
    assert!(reply.ends_with(&format!("Ok({LENGTH})")), "{reply}");
}
