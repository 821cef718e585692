//! Connections: accepting them, timing out silent ones, and closing them so that the last answer arrives.

use std::io;
use std::pin::pin;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_io_timeout::TimeoutStream;

use super::Config;
use super::peer::Peer;

/// Holds the longest URL and ordinary headers. Larger buffers read no faster, and each size costs megabytes of pages.
const READ_BUFFER_BYTES: usize = 80 << 10;

/// Serves until `stop` is ready, then gives each connection as long as the deadline to finish its answer.
pub async fn serve(listener: TcpListener, router: Router, config: &Config, stop: impl Future<Output = ()>) {
    let idle_timeout = config.idle_timeout();
    let closing = watch::Sender::new(false);
    let mut stop = pin!(stop);
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = &mut stop => break,
        };
        match accepted {
            Ok((stream, _)) => drop(tokio::spawn(converse(stream, router.clone(), idle_timeout, closing.subscribe()))),
            Err(error) => {
                // Most likely out of file descriptors, which closing connections give back.
                tracing::warn!(%error, "can't accept a connection");
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
    drop(listener);
    closing.send_replace(true);
    timeout(config.timeout, closing.closed()).await.ok();
}

async fn converse(stream: TcpStream, router: Router, idle_timeout: Duration, mut closing: watch::Receiver<bool>) {
    stream.set_nodelay(true).ok();
    {
        let (peer, router) = (&Peer::new(&stream), &TowerToHyperService::new(router));
        // Dropping a request's future cancels its job.
        let service = service_fn(|request| async move {
            tokio::select! {
                biased;
                Ok(response) = router.call(request) => Ok(response),
                () = peer.left() => Err(io::Error::from(io::ErrorKind::ConnectionReset)),
            }
        });
        let mut timed = TimeoutStream::new(peer);
        timed.set_write_timeout(Some(idle_timeout));
        let mut builder = http1::Builder::new();
        builder.timer(TokioTimer::new()).header_read_timeout(idle_timeout).max_buf_size(READ_BUFFER_BYTES);
        let mut connection = pin!(builder.half_close(true).serve_connection(TokioIo::new(Box::pin(timed)), service));
        // A connection's errors are the client's, and each request logs its own end.
        let is_open = tokio::select! {
            _ = &mut connection => false,
            _ = closing.changed() => true,
        };
        if is_open {
            connection.as_mut().graceful_shutdown();
            connection.await.ok();
        }
    }
    timeout(idle_timeout, linger(stream)).await.ok();
}

/// Discards what the client still sends. Closing with unread data would reset the connection, and a client that was
/// refused in the middle of its upload would lose the refusal.
async fn linger(mut stream: TcpStream) -> io::Result<()> {
    stream.shutdown().await?;
    let mut discarded = vec![0; 1 << 16];
    while timeout(Duration::from_secs(2), stream.read(&mut discarded)).await?? > 0 {}
    Ok(())
}
