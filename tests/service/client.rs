//! A server on a free port, and a client that shows exactly what is sent.

use std::io::{BufRead, BufReader, Cursor, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value;
use tempfile::NamedTempFile;

pub const BINARY: &str = env!("CARGO_BIN_EXE_tonepress");
const BOUNDARY: &str = "------tonepress-test";

pub struct Server {
    pub process: Child,
    pub address: String,
    log: NamedTempFile,
}

impl Server {
    pub fn start(flags: &[&str]) -> Self {
        let log = NamedTempFile::new().unwrap();
        let mut command = Command::new(BINARY);
        command.args(flags).env("TONEPRESS_LISTEN", "127.0.0.1:0").env("TONEPRESS_LOG_FORMAT", "json");
        let process = command.stdin(Stdio::null()).stderr(log.reopen().unwrap()).spawn().unwrap();
        let mut server = Self { process, address: String::new(), log };
        eventually("the server starts", || !server.log().is_empty());
        server.address = server.log()[0]["address"].as_str().unwrap().to_owned();
        server
    }

    pub fn log(&self) -> Vec<Value> {
        let text = std::fs::read_to_string(self.log.path()).unwrap();
        let whole_lines = text.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        whole_lines.map(|line| serde_json::from_str(line).expect(line)).collect()
    }

    pub fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        stream
    }

    /// Sends `request` without waiting for the answer.
    pub fn begin(&self, request: &Request) -> TcpStream {
        let mut stream = self.connect();
        stream.write_all(&[request.head().as_bytes(), &request.body].concat()).unwrap();
        stream
    }

    pub fn send(&self, request: Request) -> Response {
        Response::read(&self.begin(&request))
    }

    pub fn get(&self, path: &str) -> Response {
        self.send(Request::new("GET", path, &[]))
    }

    pub fn post(&self, path: &str, body: &[u8]) -> Response {
        self.send(Request::new("POST", path, body))
    }

    pub fn post_form(&self, path: &str, parts: &[Part]) -> Response {
        self.send(Request::form(path, parts))
    }

    /// The value of the metric with this name and these labels.
    pub fn metric(&self, series: &str) -> Option<f64> {
        let text = String::from_utf8(self.get("/metrics").ok().body).unwrap();
        text.lines().find_map(|line| line.strip_prefix("tonepress_")?.strip_prefix(series)?.trim().parse().ok())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

/// Waits for something that must come about. The limit only keeps a failing test from hanging.
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    for _ in 0..3000 {
        if holds() {
            return;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    panic!("gave up waiting until {what}");
}

#[derive(Clone, Copy)]
pub enum Part<'a> {
    Field(&'a str, &'a str),
    /// The part's name, the file's name and its content.
    File(&'a str, &'a str, &'a [u8]),
}

pub struct Request {
    line: String,
    headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
}

impl Request {
    pub fn new(method: &str, path: &str, body: &[u8]) -> Self {
        let path = path.replace('"', "%22").replace(' ', "%20").replace('#', "%23");
        let headers = vec![("Host", "localhost".to_owned()), ("Content-Length", body.len().to_string())];
        Self { line: format!("{method} {path} HTTP/1.1"), headers, body: body.to_vec() }
    }

    pub fn form(path: &str, parts: &[Part]) -> Self {
        let mut body = Vec::new();
        for part in parts {
            let (disposition, content) = match *part {
                Part::Field(name, value) => (format!("name=\"{name}\""), value.as_bytes()),
                Part::File(name, file, content) => (format!("name=\"{name}\"; filename=\"{file}\""), content),
            };
            write!(body, "--{BOUNDARY}\r\nContent-Disposition: form-data; {disposition}\r\n\r\n").unwrap();
            body.extend([content, b"\r\n"].concat());
        }
        write!(body, "--{BOUNDARY}--\r\n").unwrap();
        Self::new("POST", path, &body).header("Content-Type", &format!("multipart/form-data; boundary={BOUNDARY}"))
    }

    /// Sets a header, or with an empty value removes it.
    pub fn header(mut self, name: &'static str, value: &str) -> Self {
        self.headers.retain(|(known, _)| *known != name);
        self.headers.extend((!value.is_empty()).then(|| (name, value.to_owned())));
        self
    }

    /// Sends the body in chunks of up to `len` bytes, without declaring its length.
    pub fn chunked(mut self, len: usize) -> Self {
        let frame = |chunk: &[u8]| [format!("{:x}\r\n", chunk.len()).as_bytes(), chunk, b"\r\n"].concat();
        self.body = self.body.chunks(len).chain([&[][..]]).map(frame).collect::<Vec<_>>().concat();
        self.header("Content-Length", "").header("Transfer-Encoding", "chunked")
    }

    pub fn head(&self) -> String {
        let headers = self.headers.iter().map(|(name, value)| format!("{name}: {value}"));
        [self.line.clone()].into_iter().chain(headers).collect::<Vec<_>>().join("\r\n") + "\r\n\r\n"
    }
}

pub struct Response {
    pub status: u16,
    headers: Vec<String>,
    pub body: Vec<u8>,
}

impl Response {
    pub fn read(stream: &TcpStream) -> Self {
        let mut reader = BufReader::new(stream);
        let mut lines = reader.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty());
        let status = lines.next().expect("an answer")[9..12].parse().unwrap();
        let mut response = Self { status, headers: lines.collect(), body: Vec::new() };
        response.body.resize(response.header("content-length").parse().unwrap_or(0), 0);
        reader.read_exact(&mut response.body).unwrap();
        response
    }

    /// Empty if there is no such header.
    pub fn header(&self, name: &str) -> &str {
        self.headers.iter().find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")).unwrap_or_default()
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, 200, "{}", String::from_utf8_lossy(&self.body));
        self
    }

    /// Asserts the status and code of a problem whose detail mentions `cause`.
    #[track_caller]
    pub fn problem(&self, status: u16, code: &str, cause: &str) -> Value {
        assert_eq!(self.header("content-type"), "application/problem+json", "status {}", self.status);
        let problem = self.json();
        assert_eq!(
            (self.status, &problem["status"], &problem["code"]),
            (status, &status.into(), &code.into()),
            "{problem}"
        );
        assert!(problem["title"].is_string() && problem["detail"].as_str().unwrap().contains(cause), "{problem}");
        problem
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    pub fn report(&self) -> Value {
        serde_json::from_str(self.header("x-report")).unwrap()
    }

    /// The body, as the `image` crate reads it.
    #[track_caller]
    pub fn picture(self) -> image::DynamicImage {
        image::load_from_memory(&self.ok().body).unwrap()
    }

    /// The entries of a ZIP in order, and apart from them its manifest.
    pub fn unzip(self) -> (Vec<(String, Vec<u8>)>, Value) {
        let mut archive = zip::ZipArchive::new(Cursor::new(self.ok().body)).unwrap();
        let mut entries = Vec::new();
        for index in 0..archive.len() {
            let (mut entry, mut content) = (archive.by_index(index).unwrap(), Vec::new());
            entry.read_to_end(&mut content).unwrap();
            entries.push((String::from_utf8(entry.name_raw().to_vec()).unwrap(), content));
        }
        let (name, manifest) = entries.pop().unwrap();
        assert_eq!(name, "manifest.json");
        (entries, serde_json::from_slice(&manifest).unwrap())
    }
}
