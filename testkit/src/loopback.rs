//! Servers and ports on loopback.

use std::net::SocketAddr;

use axum::Router;
use tokio::net::{TcpListener, TcpSocket};

/// Serves `app` for as long as the caller's runtime lasts, and returns its URL.
pub async fn serve(app: Router) -> String {
    let (listener, url) = listen().await;
    let service = app.into_make_service_with_connect_info::<SocketAddr>();
    tokio::spawn(axum::serve(listener, service).into_future());
    url
}

/// A listener, and its URL.
pub async fn listen() -> (TcpListener, String) {
    let (socket, url) = closed_port();
    (socket.listen(1024).unwrap(), url)
}

/// A URL that refuses connections, for as long as the socket is held and does not listen.
pub fn closed_port() -> (TcpSocket, String) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let url = format!("http://{}", socket.local_addr().unwrap());
    (socket, url)
}

/// An address that was free just now, for another program to listen at.
pub fn free_address() -> SocketAddr {
    closed_port().0.local_addr().unwrap()
}

/// The address in a URL that this crate gave.
pub fn address(url: &str) -> SocketAddr {
    url.split_once("://").unwrap().1.parse().unwrap()
}

/// A client for plain HTTP on loopback, which needs no certificates and takes no proxy.
pub fn http_client() -> reqwest::Client {
    reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap()
}
