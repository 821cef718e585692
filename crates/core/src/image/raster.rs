use super::{ColorModel, Depth, Layout, Sample, Size};
use crate::{Job, Result};

/// Continuous-tone pixels: interleaved samples, row after row, without padding.
#[derive(Clone, Debug, PartialEq)]
pub struct Raster<T> {
    pub(super) size: Size,
    pub(super) layout: Layout,
    pub(super) samples: Vec<T>,
}

impl<T: Sample> Raster<T> {
    /// Fails unless there is exactly one sample for each channel of each pixel.
    pub fn new(size: Size, layout: Layout, samples: Vec<T>) -> Result<Self> {
        size.check_buffer(samples.len(), size.width() * layout.channels())?;
        Ok(Self { size, layout, samples })
    }

    /// All zeros, if the job's limits allow a raster this large.
    pub fn blank(size: Size, layout: Layout, job: &Job) -> Result<Self> {
        job.admit(size)?;
        Ok(Self { size, layout, samples: job.buffer(size.area() * layout.channels())? })
    }

    /// Width and height in pixels.
    pub fn size(&self) -> Size {
        self.size
    }

    /// The channels of each pixel.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// Samples per row.
    pub fn row_len(&self) -> usize {
        self.size.width() * self.layout.channels()
    }

    /// The samples of row `y`, which must exist.
    pub fn row(&self, y: usize) -> &[T] {
        &self.samples[y * self.row_len()..][..self.row_len()]
    }

    /// All samples.
    pub fn samples(&self) -> &[T] {
        &self.samples
    }

    /// All samples, to change in place.
    pub fn samples_mut(&mut self) -> &mut [T] {
        &mut self.samples
    }

    /// Gives up the buffer.
    pub fn into_samples(self) -> Vec<T> {
        self.samples
    }

    /// The same samples, read as another model with as many channels.
    pub fn reinterpret(self, model: ColorModel) -> Result<Self> {
        Self::new(self.size, Layout::new(model, self.layout.alpha), self.samples)
    }

    /// A raster of the same size, made from whole rows of this one, a band at a time on all cores.
    ///
    /// `map` must set every sample.
    pub(crate) fn map_bands<U: Sample>(
        &self,
        layout: Layout,
        job: &Job,
        map: impl Fn(&[T], &mut [U]) + Sync,
    ) -> Result<Raster<U>> {
        job.admit(self.size)?;
        let mut result =
            Raster::new(self.size, layout, job.buffer_to_overwrite(self.size.area() * layout.channels())?)?;
        let (row_len, result_row_len) = (self.row_len(), result.row_len());
        job.for_each_band(&mut result.samples, result_row_len, |rows, band| {
            map(&self.samples[rows.start * row_len..rows.end * row_len], band);
            Ok(())
        })?;
        Ok(result)
    }

    /// A clone that is made on all cores and charged to the job.
    pub(crate) fn copy(&self, job: &Job) -> Result<Self> {
        self.map_bands(self.layout, job, |source, target| target.copy_from_slice(source))
    }

    /// One channel as gray, with its samples unchanged.
    pub(crate) fn channel(&self, index: usize, job: &Job) -> Result<Self> {
        let channels = self.layout.channels();
        self.map_bands(Layout::GRAY, job, |source, target| {
            let mut done = 0;
            // With a constant stride and the wanted sample first, the loop vectorizes.
            if channels == 3 {
                let pixels = source[index..].as_chunks::<3>().0;
                job.vectorized(
                    #[inline(always)]
                    || target.iter_mut().zip(pixels).for_each(|(sample, pixel)| *sample = pixel[0]),
                );
                done = pixels.len();
            }
            for (pixel, sample) in source.chunks_exact(channels).zip(target).skip(done) {
                *sample = pixel[index];
            }
        })
    }

    fn to_depth<U: Sample>(&self, job: &Job) -> Result<Raster<U>> {
        let packings: Vec<_> = (0..self.layout.channels()).map(|channel| self.layout.model.packing(channel)).collect();
        let has_own_units = packings.iter().any(|&packing| packing != ColorModel::Gray.packing(0));
        self.map_bands(self.layout, job, |source, target: &mut [U]| {
            if has_own_units {
                for ((from, to), packing) in source.iter().zip(target).zip(packings.iter().cycle()) {
                    *to = packing.pack(packing.unpack(*from));
                }
            } else {
                job.vectorized(
                    #[inline(always)]
                    || source.iter().zip(target).for_each(|(from, to)| *to = U::from_level(from.to_level())),
                );
            }
        })
    }
}

/// A [`Raster`] whose depth is known only at run time. [`with_raster!`](crate::with_raster) reaches the typed one.
#[derive(Clone, Debug, PartialEq)]
pub enum AnyRaster {
    /// 8 bits per sample.
    U8(Raster<u8>),
    /// 16 bits per sample.
    U16(Raster<u16>),
    /// Float samples.
    F32(Raster<f32>),
}

/// Evaluates one expression, generic over [`Sample`], on whichever raster an [`AnyRaster`] holds.
#[doc(hidden)]
#[macro_export]
macro_rules! with_raster {
    ($any:expr, $raster:pat => $body:expr) => {
        match $any {
            $crate::AnyRaster::U8($raster) => $body,
            $crate::AnyRaster::U16($raster) => $body,
            $crate::AnyRaster::F32($raster) => $body,
        }
    };
}

impl AnyRaster {
    /// [`Raster::blank`] at any depth.
    pub(crate) fn blank(size: Size, layout: Layout, depth: Depth, job: &Job) -> Result<Self> {
        Ok(match depth {
            Depth::U8 => Raster::<u8>::blank(size, layout, job)?.into(),
            Depth::U16 => Raster::<u16>::blank(size, layout, job)?.into(),
            Depth::F32 => Raster::<f32>::blank(size, layout, job)?.into(),
        })
    }

    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        with_raster!(self, raster => bytemuck::cast_slice_mut(&mut raster.samples))
    }

    /// Width and height in pixels.
    pub fn size(&self) -> Size {
        with_raster!(self, raster => raster.size)
    }

    /// The channels of each pixel.
    pub fn layout(&self) -> Layout {
        with_raster!(self, raster => raster.layout)
    }

    /// The type of the samples.
    pub fn depth(&self) -> Depth {
        match self {
            Self::U8(_) => Depth::U8,
            Self::U16(_) => Depth::U16,
            Self::F32(_) => Depth::F32,
        }
    }

    /// The raster with samples of type `T`, converted only if they are of another.
    pub fn into_depth<T: Sample>(self, job: &Job) -> Result<Raster<T>> {
        T::unwrap(self).or_else(|other| with_raster!(other, raster => raster.to_depth(job)))
    }
}

impl<T: Sample> From<Raster<T>> for AnyRaster {
    fn from(raster: Raster<T>) -> Self {
        T::wrap(raster)
    }
}
