//! `tonepress health`, for containers that have no curl.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream};
use std::time::Duration;

use super::Failure;

const PATIENCE: Duration = Duration::from_secs(3);

pub fn check(mut address: SocketAddr) -> Result<(), Failure> {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    match status_line(address) {
        Ok(line) if line.ends_with(b" 200") => Ok(()),
        Ok(line) => Err(format!("The server at {address} answered `{}`.", line.escape_ascii()).into()),
        Err(error) => Err(format!("No server answers at {address}: {error}.").into()),
    }
}

fn status_line(address: SocketAddr) -> io::Result<[u8; 12]> {
    let mut stream = TcpStream::connect_timeout(&address, PATIENCE)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(format!("GET /healthz HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\r\n").as_bytes())?;
    let mut line = [0; 12];
    stream.read_exact(&mut line).map(|()| line)
}
