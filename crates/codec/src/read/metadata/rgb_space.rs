//! ICC profiles for the color spaces that files name instead of embedding.

use moxcms::{
    Chromaticity, ColorPrimaries, ColorProfile, DataColorSpace, Matrix3d, ProfileClass, ProfileText, ToneReprCurve,
    WHITE_POINT_D50, adaption_matrix_d,
};
use tonepress_core::{Error, Profile, Result};

/// The chromaticities of an RGB space.
#[derive(Clone, Copy)]
pub(in crate::read) struct Gamut {
    pub primaries: ColorPrimaries,
    pub white: Chromaticity,
}

impl Gamut {
    pub const SRGB: Self = Self { primaries: ColorPrimaries::BT_709, white: Self::D65 };
    pub const D65: Chromaticity = Chromaticity { x: 0.3127, y: 0.3290 };

    /// The matrix from its linear light to that of sRGB, which keeps white white.
    pub fn to_srgb(self) -> [[f32; 3]; 3] {
        Self::SRGB.to_xyz().inverse().mat_mul(self.to_xyz()).v.map(|row| row.map(|factor| factor as f32))
    }

    fn to_xyz(self) -> Matrix3d {
        ColorProfile::colorants_matrix(self.white.to_xyyb(), self.primaries)
    }
}

pub(super) fn adobe_rgb() -> Result<Profile> {
    let gamut = Gamut { primaries: ColorPrimaries::ADOBE_RGB, white: Gamut::D65 };
    profile("Compatible with Adobe RGB (1998)", Some(gamut), &[563.0 / 256.0])
}

/// A profile for RGB, or for gray if there is no `gamut`. `curve` has the parameters of an ICC parametric curve.
pub(in crate::read) fn profile(name: &str, gamut: Option<Gamut>, curve: &[f32]) -> Result<Profile> {
    const CREATION_DATE: std::ops::Range<usize> = 24..36;
    let curve = Some(ToneReprCurve::Parametric(curve.to_vec()));
    let mut tags = ColorProfile::default();
    (tags.profile_class, tags.pcs) = (ProfileClass::DisplayDevice, DataColorSpace::Xyz);
    (tags.white_point, tags.media_white_point) = (WHITE_POINT_D50.to_xyzd(), Some(WHITE_POINT_D50.to_xyzd()));
    // The encoder doesn't align tags, so texts must have an even length.
    let text = |text: &str| Some(ProfileText::PlainString(text.to_owned() + &"\0"[..text.len() % 2]));
    (tags.description, tags.copyright) = (text(name), text("No copyright"));
    if let Some(Gamut { primaries, white }) = gamut {
        tags.color_space = DataColorSpace::Rgb;
        tags.update_rgb_colorimetry(white.to_xyyb(), primaries);
        tags.chromatic_adaptation = Some(adaption_matrix_d(white.to_xyz(), WHITE_POINT_D50.to_xyz()));
        (tags.red_trc, tags.green_trc, tags.blue_trc) = (curve.clone(), curve.clone(), curve);
    } else {
        (tags.color_space, tags.gray_trc) = (DataColorSpace::Gray, curve);
    }
    let mut bytes = tags.encode().map_err(Error::internal)?;
    // The encoder puts in the time, but the same request must give the same bytes.
    bytes[CREATION_DATE].copy_from_slice([2000, 1, 1, 0, 0, 0].map(u16::to_be_bytes).as_flattened());
    Profile::new(bytes)
}
