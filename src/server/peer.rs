//! Tells a client that left from one that only closed its sending half and still waits for its answer.
//!
//! Both look alike until they are written to, when the one that left resets the connection. Every answer starts with
//! the same bytes, so those are sent ahead as probes and then left out of the answer.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::sleep;

const START_OF_ANSWER: &[u8] = b"HTTP/1.";
/// A socket's end can't be awaited while it has unread data, so it is looked for this often.
const WATCH_INTERVAL: Duration = Duration::from_millis(50);
/// Doubles after each probe, so that the seven span half a minute.
const FIRST_PAUSE: Duration = Duration::from_millis(500);

/// A connection's socket. Only that connection's task uses it.
pub struct Peer<'a> {
    stream: &'a TcpStream,
    sent_ahead: AtomicUsize,
    /// Set while an earlier answer is still being written, into which no probe may fall.
    is_writing: AtomicBool,
}

impl<'a> Peer<'a> {
    pub fn new(stream: &'a TcpStream) -> Self {
        Self { stream, sent_ahead: AtomicUsize::new(0), is_writing: AtomicBool::new(false) }
    }

    /// Ready once the client is known to have left. It may be polled only while an answer is owed.
    pub async fn left(&self) {
        loop {
            sleep(WATCH_INTERVAL).await;
            let state = self.stream.ready(Interest::READABLE).await;
            if !self.is_writing.load(Relaxed) && state.map_or(true, |state| state.is_read_closed()) {
                break;
            }
        }
        let mut pause = FIRST_PAUSE;
        while self.probe().is_ok() {
            tokio::select! {
                _ = self.stream.ready(Interest::ERROR) => return,
                () = sleep(pause) => pause = pause.saturating_mul(2),
            }
        }
    }

    fn probe(&self) -> io::Result<()> {
        let next = self.sent_ahead.load(Relaxed);
        let Some(byte) = START_OF_ANSWER.get(next..=next).filter(|_| !self.is_writing.load(Relaxed)) else {
            return Ok(());
        };
        match self.stream.try_write(byte) {
            Ok(written) => self.sent_ahead.store(next + written, Relaxed),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

impl AsyncRead for &Peer<'_> {
    fn poll_read(self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        loop {
            ready!(self.stream.poll_read_ready(context))?;
            match self.stream.try_read_buf(buffer) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                result => return Poll::Ready(result.map(drop)),
            }
        }
    }
}

impl AsyncWrite for &Peer<'_> {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(self: Pin<&mut Self>, context: &mut Context, slices: &[IoSlice]) -> Poll<io::Result<usize>> {
        self.is_writing.store(true, Relaxed);
        let already_sent = self.sent_ahead.load(Relaxed).min(slices.iter().map(|slice| slice.len()).sum());
        if already_sent > 0 {
            self.sent_ahead.fetch_sub(already_sent, Relaxed);
            return Poll::Ready(Ok(already_sent));
        }
        loop {
            ready!(self.stream.poll_write_ready(context))?;
            match self.stream.try_write_vectored(slices) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                result => return Poll::Ready(result),
            }
        }
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        self.is_writing.store(false, Relaxed);
        Poll::Ready(Ok(()))
    }

    /// The stream's owner shuts it down.
    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
