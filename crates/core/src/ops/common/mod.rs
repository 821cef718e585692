//! Parameters that several families take, and what they do. No family imports another.

pub mod canvas;
pub mod channel;
pub mod font;
pub mod gravity;
pub mod palette;
pub mod shape;
pub mod target;
