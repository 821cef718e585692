//! Animated PNG. Each frame is the part that changed, encoded as a file of its own whose image data is then taken over.

use tonepress_core::internal::Reservation;
use tonepress_core::{Error, FrameTiming, Image, Job, Result, Size};

use super::png::{self, SIGNATURE, write_chunk};
use super::{Compression, FileBytes};
use crate::Tags;
use crate::syntax::ByteOrder;

#[derive(Default)]
pub(super) struct Apng {
    /// The first frame's file up to its image data.
    head: Vec<u8>,
    body: FileBytes,
    /// What all frames must agree in: the size, the color type and the palette.
    form: Option<(Size, Vec<u8>)>,
    last: Option<(Image, Reservation)>,
    frames: u32,
    plays: u32,
    /// The next number for the chunks that are numbered.
    sequence: u32,
}

impl Apng {
    pub fn add(
        &mut self,
        image: Image,
        timing: FrameTiming,
        compression: Compression,
        tags: &Tags,
        job: &Job,
    ) -> Result<()> {
        let ([left, top], part) = image.changes_since(self.last.as_ref().map(|(last, _)| last), job)?;
        let file = png::start(&part, part.size().height(), compression, tags)?.encode_whole(&part, job)?;
        let form = chunks(&file).flat_map(|(name, content)| match name {
            b"IHDR" => &content[8..],
            b"PLTE" | b"tRNS" => content,
            _ => &[],
        });
        let form = (image.size(), form.copied().collect());
        if *self.form.get_or_insert_with(|| form.clone()) != form {
            let detail = "The frames differ in size or palette, which png can't hold; use gif, or choose one `page`.";
            return Err(Error::unsuitable(detail).in_param("format"));
        }
        let milliseconds = timing.delay.as_millis();
        let fraction = u16::try_from(milliseconds).map_or([(milliseconds / 1000) as u16, 1], |own| [own, 1000]);
        let place = [part.size().width(), part.size().height(), left, top].map(|number| (number as u32).to_be_bytes());
        // The frame replaces what it covers, and stays.
        let control =
            [&self.next_number()[..], place.as_flattened(), fraction.map(u16::to_be_bytes).as_flattened(), &[0, 0]]
                .concat();
        let mut written = Vec::new();
        write_chunk(&mut written, b"fcTL", &control);
        for (name, content) in chunks(&file) {
            match (name, self.frames) {
                (b"IEND", _) => {}
                (b"IDAT", 0) => write_chunk(&mut written, name, content),
                (b"IDAT", _) => write_chunk(&mut written, b"fdAT", &[&self.next_number(), content].concat()),
                (_, 0) => write_chunk(&mut self.head, name, content),
                _ => {}
            }
        }
        (self.frames, self.plays) = (self.frames + 1, timing.plays.unwrap_or(0));
        let memory = job.hold(image.byte_len())?;
        self.last = Some((image, memory));
        self.body.push(&written, job)
    }

    fn next_number(&mut self) -> [u8; 4] {
        self.sequence += 1;
        (self.sequence - 1).to_be_bytes()
    }

    pub fn byte_len(&self) -> usize {
        self.head.len() + self.body.len()
    }

    pub fn finish(mut self, job: &Job) -> Result<FileBytes> {
        write_chunk(&mut self.head, b"acTL", [self.frames, self.plays].map(u32::to_be_bytes).as_flattened());
        let (mut file, mut end) = (FileBytes::of([SIGNATURE, &self.head].concat(), job)?, Vec::new());
        file.join(self.body);
        write_chunk(&mut end, b"IEND", &[]);
        file.push(&end, job).map(|()| file)
    }
}

/// The name and content of each chunk of a file that we made.
fn chunks(file: &[u8]) -> impl Iterator<Item = (&[u8; 4], &[u8])> {
    let mut rest = &file[SIGNATURE.len()..];
    std::iter::from_fn(move || {
        let len = ByteOrder::Big.at(rest, 0, 4)?;
        let chunk = rest.split_off(..12 + len)?;
        Some((chunk[4..].first_chunk()?, &chunk[8..8 + len]))
    })
}
