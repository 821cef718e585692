//! Strips and tiles, decoded in parallel into plain rows with their numbers in this machine's byte order.

use std::ops::Range;

use tonepress_core::{Error, ErrorKind, Job, Result};

use super::NAME;
use super::compression::{Bookmark, Compression, Extent, Progress};
use super::fields::Fields;
use super::placement::Placement;
use super::predictor::Predictor;
use super::reading::{OpenStrip, Reading};
use crate::read::salvage::{self, Area};
use crate::read::{damaged, unsupported};
use crate::syntax::tiff_tag as tag;

/// The pixels that tiles may have beyond four times those of the image.
const MAX_TILE_PADDING: usize = 1 << 26;

/// The chunks of one plane, or of the whole page if its samples are interleaved.
pub(super) struct Chunks<'a> {
    fields: &'a Fields<'a>,
    compression: Compression<'a>,
    predictor: Predictor,
    placement: Placement<'a>,
    reading: &'a Reading,
    plane: Extent,
    chunk: Extent,
    /// The pixels across and down in each element of those extents.
    unit: [usize; 2],
    plane_index: usize,
}

impl<'a> Chunks<'a> {
    /// The chunks of plane number `index`.
    pub fn new(fields: &'a Fields, index: usize, reading: &'a Reading) -> Result<Self> {
        let samples = if fields.is_planar { 1 } else { fields.samples_per_pixel };
        Self::of_units(fields, index, [1, 1], samples, reading)
    }

    /// Chunks whose elements are not pixels but units of several, each with so many `samples`.
    pub fn of_units(
        fields: &'a Fields,
        index: usize,
        unit: [usize; 2],
        samples: usize,
        reading: &'a Reading,
    ) -> Result<Self> {
        let (directory, size) = (&fields.directory, fields.size);
        let (compression, placement) = (Compression::new(fields)?, Placement::new(*directory));
        let is_one_piece = compression.whole_page().is_some();
        let (chunk_width, chunk_height) =
            if is_one_piece { (size.width(), size.height()) } else { chunk_size(fields)? };
        let extent = |width: usize, height: usize| Extent {
            width: width.div_ceil(unit[0]),
            height: height.div_ceil(unit[1]),
            samples,
            bits: fields.bits,
        };
        let (plane, chunk) = (extent(size.width(), size.height()), extent(chunk_width, chunk_height));
        if chunk.width < plane.width && !(chunk.width * samples * chunk.bits).is_multiple_of(8) {
            return Err(unsupported(NAME, "tiles that end within a byte"));
        }
        let predictor =
            Predictor::new(directory.integer(tag::PREDICTOR).filter(|_| compression.takes_predictor()), fields.bits)?;
        let chunks =
            Self { fields, compression, predictor, placement, reading, plane, chunk, unit, plane_index: index };
        let count: usize = chunks.counts().iter().product();
        if !is_one_piece && chunks.placement.offset((index + 1) * count - 1).is_none() {
            let error = damaged(NAME, format!("a page of {size} needs {count} strips or tiles, and has fewer"));
            salvage::tolerate(error, fields.options)?;
        }
        Ok(chunks)
    }

    /// The chunks across and down.
    fn counts(&self) -> [usize; 2] {
        [self.plane.width.div_ceil(self.chunk.width), self.plane.height.div_ceil(self.chunk.height)]
    }

    /// The bytes in a row of the plane.
    pub fn stride(&self) -> usize {
        self.plane.stride()
    }

    /// The height of the bands to read the page in: whole chunks, and one for each thread, unless strips are too tall.
    pub fn band_rows(&self, job: &Job) -> usize {
        let (wanted, chunk_rows) =
            (job.band_rows(self.fields.size.width() * self.fields.samples_per_pixel), self.chunk.height);
        if self.chunk.width == self.plane.width && chunk_rows > wanted {
            return wanted;
        }
        wanted.next_multiple_of(chunk_rows * job.threads())
    }

    /// The rows of the plane that the band has.
    fn rows(&self) -> Range<usize> {
        self.reading.rows.start / self.unit[1]..self.reading.rows.end.div_ceil(self.unit[1])
    }

    /// The band's rows of the plane, in a buffer of their own.
    pub fn read(&self, job: &Job) -> Result<Vec<u8>> {
        let mut rows = job.buffer(self.stride() * self.rows().len())?;
        self.read_into(&mut rows, job)?;
        Ok(rows)
    }

    pub fn read_into(&self, target: &mut [u8], job: &Job) -> Result<()> {
        let (rows, height) = (self.rows(), self.chunk.height);
        job.scoped(|| {
            job.reserve(rayon::current_num_threads().min(rows.len().div_ceil(height)) * self.working_bytes())?;
            if rows.start.is_multiple_of(height) && (rows.end.is_multiple_of(height) || rows.end == self.plane.height) {
                return job.for_each_band_of(height, target, self.stride(), |own, band| {
                    self.read_band(rows.start + own.start..rows.start + own.end, band, job)
                });
            }
            (rows.start / height..rows.end.div_ceil(height)).try_for_each(|number| {
                let part = rows.start.max(number * height)..rows.end.min((number + 1) * height);
                let target = &mut target[(part.start - rows.start) * self.stride()..][..part.len() * self.stride()];
                self.read_part_of_strip(number, part, target, job)
            })
        })
    }

    /// Reads the next `rows` of the plane's strip with this `number`.
    fn read_part_of_strip(&self, number: usize, rows: Range<usize>, target: &mut [u8], job: &Job) -> Result<()> {
        let strip = number * self.chunk.height..self.plane.height.min((number + 1) * self.chunk.height);
        let (index, mut open_strips) = (self.plane_index * self.counts()[1] + number, self.reading.open_strips());
        let open = open_strips.remove(&self.plane_index).filter(|_| rows.start > strip.start);
        let mut open = open.unwrap_or_else(|| OpenStrip::Resuming(Bookmark::default()));
        if let OpenStrip::Resuming(bookmark) = &mut open {
            match self.placement.stated(index).and_then(|data| self.compression.resume(data, bookmark, target, job)) {
                Some(Ok(())) => self.predictor.undo(target, self.chunk, self.fields.directory.order),
                Some(Err(error)) if error.kind() != ErrorKind::DamagedImage => return Err(error),
                _ => {
                    let len = strip.len() * self.stride();
                    let (_memory, mut all) = (job.hold(len)?, vec![0; len]);
                    self.read_chunk(index, Area::rows(strip.clone()), &mut all, job)?;
                    open = OpenStrip::Decoded { rows: all, _memory };
                }
            }
        }
        if let OpenStrip::Decoded { rows: all, .. } = &open {
            target.copy_from_slice(&all[(rows.start - strip.start) * self.stride()..][..target.len()]);
        }
        open_strips.insert(self.plane_index, open);
        Ok(())
    }

    /// The memory that one thread takes.
    fn working_bytes(&self) -> usize {
        let tile_rows = if self.chunk.width == self.plane.width { 1 } else { self.chunk.height.min(self.plane.height) };
        tile_rows * self.chunk.stride() + self.compression.working_bytes(self.chunk)
    }

    /// Reads a strip, or a row of tiles.
    fn read_band(&self, rows: Range<usize>, band: &mut [u8], job: &Job) -> Result<()> {
        let [across, down] = self.counts();
        let first = (self.plane_index * down + rows.start / self.chunk.height) * across;
        if self.chunk.width == self.plane.width {
            return self.read_chunk(first, Area::rows(rows), band, job);
        }
        let tile_stride = self.chunk.stride();
        let mut tile = vec![0; rows.len() * tile_stride];
        for column in 0..across {
            job.check()?;
            // If the list of tiles has ended, the rest of the row is lost with this one.
            let is_listed = self.placement.offset(first + column).is_some();
            let columns = column * self.chunk.width..if is_listed { column + 1 } else { across } * self.chunk.width;
            self.read_chunk(first + column, Area { columns, rows: rows.clone() }, &mut tile, job)?;
            if !is_listed {
                break;
            }
            let left = column * tile_stride;
            let len = tile_stride.min(self.stride() - left);
            for (row, tile_row) in band.chunks_exact_mut(self.stride()).zip(tile.chunks_exact(tile_stride)) {
                row[left..][..len].copy_from_slice(&tile_row[..len]);
            }
        }
        Ok(())
    }

    /// Reads the chunk that covers `area` of the plane.
    fn read_chunk(&self, index: usize, area: Area, rows: &mut [u8], job: &Job) -> Result<()> {
        let (stride, mut progress) = (self.chunk.stride(), Progress::default());
        let mut sound_rows = area.rows.len();
        if let Err(error) = self.decompress(index, rows, &mut progress, job) {
            sound_rows = progress.len / stride;
            rows[sound_rows * stride..].fill(0);
            let in_pixels = |units: Range<usize>, axis: usize| {
                units.start * self.unit[axis]..units.end.saturating_mul(self.unit[axis])
            };
            let lost = Area {
                columns: in_pixels(area.columns, 0),
                rows: in_pixels(area.rows.start + sound_rows..area.rows.end, 1),
            };
            self.reading.losses.add(index, self.plane_index, lost, error, job)?;
        }
        if progress.noisy_rows > 0 {
            self.reading.losses.add_noise(progress.noisy_rows, self.counts()[0] * self.plane.height);
        }
        self.predictor.undo(&mut rows[..sound_rows * stride], self.chunk, self.fields.directory.order);
        Ok(())
    }

    /// Tries the bytes that the chunk is said to have, and then all that it has room for.
    fn decompress(&self, index: usize, rows: &mut [u8], progress: &mut Progress, job: &Job) -> Result<()> {
        let mut attempt =
            |data, progress: &mut Progress| self.compression.decompress(data, self.chunk, rows, progress, job);
        if let Some(data) = self.compression.whole_page() {
            return attempt(data, progress);
        }
        let stated = self.placement.stated(index);
        let mut error = match stated.map(|data| attempt(data, progress)) {
            Some(Err(error)) if error.kind() == ErrorKind::DamagedImage => Some(error),
            Some(outcome) => return outcome,
            None => None,
        };
        let room = self.placement.room(index, job)?;
        if stated.is_none_or(|stated| stated.len() < room.len()) {
            error = attempt(room, progress).err();
        }
        let Some(error) = error else {
            job.warn("The TIFF file gives a wrong length, or none, for a strip or tile, but has all its pixels.");
            return Ok(());
        };
        let missing_rows = (rows.len() - progress.len) / self.chunk.stride();
        let is_noise = (1..=self.compression.rows_lost_to_noise(*progress)).contains(&missing_rows);
        if !(is_noise && stated.is_some() && error.kind() == ErrorKind::DamagedImage) {
            return Err(error);
        }
        // The first of them is there as far as its code went.
        rows[progress.len + self.chunk.stride()..].fill(0);
        progress.noisy_rows += missing_rows;
        Ok(())
    }
}

/// The width and height of a strip or tile.
fn chunk_size(fields: &Fields) -> Result<(usize, usize)> {
    let (directory, size) = (&fields.directory, fields.size);
    let Some(width) = directory.integer(tag::TILE_WIDTH) else {
        let rows = directory.integer(tag::ROWS_PER_STRIP).filter(|rows| (1..size.height()).contains(rows));
        return Ok((size.width(), rows.unwrap_or(size.height())));
    };
    let height = directory.integer(tag::TILE_HEIGHT).unwrap_or(0);
    if width == 0 || height == 0 {
        return Err(damaged(NAME, format!("its tiles are {width}x{height}")));
    }
    let padded = size.width().next_multiple_of(width).saturating_mul(size.height().next_multiple_of(height));
    let limit = 4 * size.area() + MAX_TILE_PADDING;
    if padded > limit {
        let detail =
            format!("Tiles of {width}x{height} give an image of {size} {padded} pixels; the limit is {limit}.");
        return Err(Error::new(ErrorKind::TooManyPixels, detail));
    }
    Ok((width, height))
}
