//! Habits of HTTP clients: compressed uploads, spellings of file names, and closing one half of the connection.

use std::io::{Read, Write};
use std::net::Shutdown;

use crate::client::{Request, Response, Server, eventually};
use crate::limits::endless_job;
use crate::pictures::{flat_pgm, png};

fn form_with_headers(headers: &[u8]) -> Request {
    let body = [b"--b\r\nContent-Disposition: form-data; ", headers, b"\r\n\r\n", &png(), b"\r\n--b--\r\n"].concat();
    Request::new("POST", "/convert/gray", &body).header("Content-Type", "multipart/form-data; boundary=b")
}

#[test]
fn a_compressed_upload_is_refused_by_the_name_of_its_header() {
    let server = Server::start(&[]);
    let with = |coding| server.send(Request::new("POST", "/convert/gray", &png()).header("Content-Encoding", coding));
    for coding in ["gzip", "BR", "identity, zstd"] {
        let refused = with(coding);
        refused.problem(415, "unsupported_encoding", "Content-Encoding");
        assert_eq!((refused.header("accept-encoding"), refused.header("connection")), ("identity", "close"));
    }
    with("Identity").ok();
    let part = form_with_headers(b"name=image\r\nContent-Encoding: gzip");
    server.send(part).problem(415, "unsupported_encoding", "Content-Encoding: gzip");
    let chunked = Request::new("POST", "/convert/gray", &png()).chunked(100);
    server.send(chunked.header("Transfer-Encoding", "gzip, chunked")).problem(415, "unsupported_encoding", "Transfer-");
}

#[test]
fn a_part_s_names_are_read_in_any_order_and_spelling() {
    let server = Server::start(&[]);
    let cases: [(&[u8], _); 10] = [
        (br#"filename="a.jpg"; name="image""#, r#""a.png""#),
        (b"FileName = a.jpg;NAME=image", r#""a.png""#),
        (br#"filename="a; name=b.jpg"; name=image"#, "UTF-8''a%3B%20name%3Db.png"),
        (br#"name="image"; filename="C:\Fotos\a\";b.jpg""#, "UTF-8''a_%3Bb.png"),
        (b"name=image; filename*=UTF-8''%E2%82%AC%20rates.jpg", "UTF-8''%E2%82%AC%20rates.png"),
        (br#"name=image; filename="=?utf-8?B?w7YuanBn?="; filename*=utf-8''%C3%B6.jpg"#, "UTF-8''%C3%B6.png"),
        (b"filename*=iso-8859-1'en'%A3.jpg; filename=pound.jpg; name=image", "UTF-8''%C2%A3.png"),
        (b"name=image; filename=plain.jpg; filename*=UTF-8''%FF.jpg", r#""plain.png""#),
        (b"name=image; filename=\"\xf6.jpg\"", "UTF-8''%C3%B6.png"),
        ("name=image; filename=\"ö.jpg\"".as_bytes(), "UTF-8''%C3%B6.png"),
    ];
    for (names, expected) in cases {
        let answer = server.send(form_with_headers(names)).ok();
        let disposition = answer.header("content-disposition");
        assert!(disposition.ends_with(expected), "{}: {disposition}", names.escape_ascii());
    }
}

#[test]
fn a_client_that_half_closes_gets_its_answer_at_once_or_after_a_wait() {
    let server = Server::start(&["--workers", "1", "--timeout", "3600"]);
    let half_closed = || {
        let stream = server.begin(&Request::new("POST", "/tone/invert", &flat_pgm(1, 1, 5)));
        stream.shutdown(Shutdown::Write).unwrap();
        stream
    };
    assert_eq!(Response::read(&half_closed()).picture().as_bytes(), [250]);

    let running = server.begin(&endless_job());
    eventually("the first job runs", || server.metric("jobs_running") == Some(1.0));
    let (waiting, mut start) = (half_closed(), [0; 9]);
    eventually("the server has probed twice", || waiting.peek(&mut start).unwrap() >= 2);
    drop(running);
    eventually("the answer begins", || waiting.peek(&mut start).unwrap() == start.len());
    assert_eq!(&start, b"HTTP/1.1 ");
    assert_eq!(Response::read(&waiting).picture().as_bytes(), [250]);
}

#[test]
fn a_client_that_half_closes_and_leaves_later_cancels_its_job() {
    let server = Server::start(&["--timeout", "3600"]);
    let mut stream = server.begin(&endless_job());
    stream.shutdown(Shutdown::Write).unwrap();
    stream.read_exact(&mut [0]).unwrap();
    eventually("the job runs", || server.metric("jobs_running") == Some(1.0));
    drop(stream);
    eventually("the job stops", || server.metric("jobs_running") == Some(0.0));
}

#[test]
fn two_requests_before_a_half_close_both_get_whole_answers() {
    let server = Server::start(&[]);
    let large = flat_pgm(6000, 4000, 7);
    let mut stream = server.begin(&Request::new("POST", "/convert/format?format=pgm", &large));
    let next = Request::new("POST", "/convert/gray", &png());
    stream.write_all(&[next.head().as_bytes(), &next.body].concat()).unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    let mut answers = Vec::new();
    stream.read_to_end(&mut answers).unwrap();
    let samples = answers.iter().position(|&byte| byte == 7).unwrap();
    let (first, second) = answers[samples..].split_at(6000 * 4000);
    assert!(first.iter().all(|&byte| byte == 7) && second.starts_with(b"HTTP/1.1 200"));
}
