//! The frame of a PDF: numbered objects, and the table of where they are.
//!
//! `pdf_writer::Pdf` keeps a file in one buffer. Here it writes one object at a time, and pixels are joined in uncopied.

use std::fmt::Write;

use pdf_writer::writers::ImageXObject;
use pdf_writer::{Chunk, Ref};
use tonepress_core::{Error, Job, Result};

use crate::write::FileBytes;

const HEADER: &[u8] = b"%PDF-1.7\n%\x80\x80\x80\x80\n\n";

#[derive(Default)]
pub(super) struct Objects {
    file: FileBytes,
    /// Of each object, from number 1.
    offsets: Vec<usize>,
}

impl Objects {
    /// The number for an object, which must be written before the file ends.
    pub fn reserve(&mut self) -> Ref {
        self.offsets.push(0);
        Ref::new(self.offsets.len() as i32)
    }

    pub fn byte_len(&self) -> usize {
        self.file.len()
    }

    pub fn write(&mut self, id: Ref, job: &Job, object: impl FnOnce(&mut Chunk)) -> Result<()> {
        let mut chunk = Chunk::new();
        object(&mut chunk);
        self.begin(id, chunk.as_bytes(), job)
    }

    pub fn write_image(&mut self, data: FileBytes, job: &Job, describe: impl FnOnce(&mut ImageXObject)) -> Result<Ref> {
        let (id, mut empty) = (self.reserve(), Chunk::new());
        describe(&mut empty.image_xobject(id, &[]));
        let (empty, no_length) = (empty.as_bytes(), b"/Length 0");
        let places = memchr::memmem::find(empty, no_length).zip(memchr::memmem::rfind(empty, b"\nendstream"));
        let (length, end) = places.ok_or_else(|| Error::internal("A PDF image has no stream."))?;
        self.begin(id, &empty[..length], job)?;
        self.file
            .push_all(&[format!("/Length {}", data.len()).as_bytes(), &empty[length + no_length.len()..end]], job)?;
        self.file.join(data);
        self.file.push(&empty[end..], job).map(|()| id)
    }

    pub fn finish(mut self, catalog: Ref, job: &Job) -> Result<FileBytes> {
        let (count, root, start) = (self.offsets.len() + 1, catalog.get(), self.file.len());
        let mut table = format!("xref\n0 {count}\n0000000000 65535 f\r\n");
        self.offsets
            .iter()
            .try_for_each(|offset| write!(table, "{offset:010} 00000 n\r\n"))
            .map_err(Error::internal)?;
        let trailer = format!("trailer\n<<\n  /Size {count}\n  /Root {root} 0 R\n>>\nstartxref\n{start}\n%%EOF");
        self.file.push_all(&[table, trailer], job).map(|()| self.file)
    }

    fn begin(&mut self, id: Ref, bytes: &[u8], job: &Job) -> Result<()> {
        /// The table has ten digits for each offset.
        const MOST_BYTES: u64 = 9_999_999_999;
        if self.file.is_empty() {
            self.file.push(HEADER, job)?;
        }
        if self.file.len() as u64 > MOST_BYTES {
            let detail = format!("The result takes {} bytes, but pdf holds at most 10 GB.", self.file.len());
            return Err(Error::unsuitable(detail).in_param("format"));
        }
        self.offsets[id.get() as usize - 1] = self.file.len();
        self.file.push(bytes, job)
    }
}
