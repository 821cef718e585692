//! Which of a file's items are pictures, and the coded tiles that each is made of.

use std::borrow::Cow;
use std::collections::HashSet;

use heic_rs::boxes::{BoxHeader, BoxIter};
use heic_rs::context::Context;
use heic_rs::ftyp::{Brand, FileType};
use heic_rs::meta::iref::{RefKind, targets};
use tonepress_core::{Job, Resolution, Result, Size};

use super::failure;
use super::properties::Properties;
use crate::read::metadata::Exif;
use crate::read::metadata::tags::Blocks;
use crate::read::{admit_pages, damaged, stated_size, unsupported, without_panic};

pub(super) struct Picture<'a> {
    pub properties: Properties<'a>,
    pub resolution: Option<Resolution>,
    pub color: Tiles<'a>,
    pub alpha: Option<Tiles<'a>>,
    pub is_premultiplied: bool,
}

/// A grid of at least one tile, row after row. The last column and row may reach past its size.
pub(super) struct Tiles<'a> {
    pub size: Size,
    pub columns: usize,
    pub tiles: Vec<Tile<'a>>,
}

pub(super) struct Tile<'a> {
    pub size: Size,
    pub coding: [u8; 4],
    /// HEVC's parameter sets.
    pub configuration: Option<BoxHeader<'a>>,
    pub data: heic_rs::Result<Cow<'a, [u8]>>,
}

/// `Context::open` refuses AVIF by its brand, though the boxes are the same.
fn context(file: &[u8]) -> heic_rs::Result<Context<'_>> {
    let ftyp = FileType { major: Brand::Mif1, effective: Brand::Mif1, minor_version: 0, compatible_count: 0 };
    Ok(Context { file, ftyp, meta: heic_rs::meta::parse(file)? })
}

/// The primary picture, and then the others that stand alone. Tiles, thumbnails, and gain and depth maps don't.
pub(super) fn pictures<'a>(bytes: &'a [u8], name: &'static str, job: &Job) -> Result<Vec<Picture<'a>>> {
    let file = without_panic(name, || context(bytes).map_err(|error| failure(name, &error)))?;
    if matches!(BoxIter::new(bytes).find(b"moov"), Ok(Some(_))) {
        job.warn(format!("The {} file also holds a video, which was not read.", name.to_uppercase()));
    }
    let mut taken = HashSet::from([file.meta.primary]);
    for reference in &file.meta.refs {
        match reference.kind {
            RefKind::Thmb | RefKind::Auxl => taken.extend([reference.from]),
            RefKind::Dimg => taken.extend(&reference.to),
            _ => {}
        }
    }
    let others = file.meta.items.iter().filter(|item| {
        matches!(&item.item_type, b"hvc1" | b"av01" | b"grid") && !item.hidden && !taken.contains(&item.id)
    });
    let ids: Vec<_> = [file.meta.primary].into_iter().chain(others.map(|item| item.id)).collect();
    admit_pages(ids.len())?;
    let items = Items { file, name, job };
    ids.into_iter().map(|id| items.picture(id)).collect()
}

struct Items<'a, 'b> {
    file: Context<'a>,
    name: &'static str,
    job: &'b Job,
}

impl<'a> Items<'a, '_> {
    fn boxes(&self, id: u32) -> impl Iterator<Item = BoxHeader<'a>> {
        let properties = &self.file.meta.props;
        properties.associations(id).iter().filter_map(|&association| properties.resolve(association).copied())
    }

    /// The item with the pixels. An identity only adds properties to it, and a gain map's tone mapping is optional.
    fn base(&self, id: u32) -> u32 {
        match (self.file.meta.item(id), targets(&self.file.meta.refs, id, RefKind::Dimg)) {
            (Some(item), &[base, ..]) if matches!(&item.item_type, b"iden" | b"tmap") => base,
            _ => id,
        }
    }

    fn picture(&self, id: u32) -> Result<Picture<'a>> {
        let (meta, base) = (&self.file.meta, self.base(id));
        let color = self.tiles(base)?;
        let first_tile = targets(&meta.refs, base, RefKind::Dimg).first();
        let is_coding = |own: &BoxHeader| !matches!(&own.boxtype, b"clap" | b"irot" | b"imir");
        let identity = meta.item(id).filter(|item| &item.item_type == b"iden").map(|item| item.id);
        let boxes = (first_tile.into_iter().flat_map(|&tile| self.boxes(tile)).filter(is_coding))
            .chain(self.boxes(base))
            .chain(identity.into_iter().flat_map(|id| self.boxes(id)));
        let alpha = self.file.alpha_item(base).map_err(|error| failure(self.name, &error))?;
        Ok(Picture {
            properties: Properties::new(color.size, boxes, self.name)?,
            resolution: self.file.exif(id).ok().flatten().and_then(|block| Exif::parse(block, self.job).resolution),
            color,
            alpha: alpha.map(|alpha| self.tiles(self.base(alpha))).transpose()?,
            is_premultiplied: !targets(&meta.refs, base, RefKind::Other(*b"prem")).is_empty(),
        })
    }

    fn tiles(&self, id: u32) -> Result<Tiles<'a>> {
        if self.file.meta.item(id).is_some_and(|item| &item.item_type == b"iovl") {
            return Err(unsupported(self.name, "an overlay of several pictures"));
        }
        let Some((grid, ids)) = self.file.grid(id).map_err(|error| failure(self.name, &error))? else {
            let only = self.tile(id)?;
            return Ok(Tiles { size: only.size, columns: 1, tiles: vec![only] });
        };
        let size = stated_size(self.name, grid.output_width as usize, grid.output_height as usize)?;
        let tiles = ids.into_iter().map(|id| self.tile(id)).collect::<Result<Vec<_>>>()?;
        let covers = |tile: &Tile| {
            tile.size == tiles[0].size
                && size.width().div_ceil(tile.size.width()) == grid.columns as usize
                && size.height().div_ceil(tile.size.height()) == grid.rows as usize
        };
        if tiles.is_empty() || !tiles.iter().all(covers) {
            return Err(damaged(self.name, "its tiles don't make up its picture"));
        }
        Ok(Tiles { size, columns: grid.columns as usize, tiles })
    }

    fn tile(&self, id: u32) -> Result<Tile<'a>> {
        self.job.check()?;
        let item = self.file.meta.item(id).ok_or_else(|| damaged(self.name, "a picture is missing"))?;
        let extent = self.boxes(id).find(|own| own.is(b"ispe"));
        let extent = extent.and_then(|own| heic_rs::props::simple::parse_ispe(&own).ok());
        let extent = extent.ok_or_else(|| damaged(self.name, "a picture has no size"))?;
        let data = self.file.item_data(id);
        if let Ok(Cow::Owned(joined)) = &data {
            self.job.reserve(joined.len())?;
        }
        Ok(Tile {
            size: stated_size(self.name, extent.width as usize, extent.height as usize)?,
            coding: item.item_type,
            configuration: self.boxes(id).find(|own| own.is(b"hvcC")),
            data,
        })
    }
}

/// Those of the primary picture.
pub(in crate::read) fn tags(bytes: &[u8]) -> Blocks<'_> {
    let Ok(file) = context(bytes) else { return Blocks::default() };
    let exif = file.exif(file.meta.primary).ok().flatten().map(Cow::Borrowed);
    Blocks { exif, xmp: file.xmp_item(file.meta.primary).and_then(|id| file.item_data(id).ok()) }
}
