//! Risograph inks. Their display colors are those of stencil.wiki, from Matt DesLauriers's `riso-colors` (MIT).

use crate::Color;

const INKS: &str = "
    black=000000 burgundy=914e72 blue=0078bf green=00a95c medium-blue=3255a4 bright-red=f15060
    federal-blue=3d5588 purple=765ba7 teal=00838a flat-gold=bb8b41 hunter-green=407060 red=ff665e brown=925f52
    yellow=ffe800 marine-red=d2515e orange=ff6c2f fluorescent-pink=ff48b0 light-gray=88898a metallic-gold=ac936e
    crimson=e45d50 fluorescent-orange=ff7477 cornflower=62a8e5 sky-blue=4982cf sea-blue=0074a2 lake=235ba8
    indigo=484d7a midnight=435060 mist=d5e4c0 granite=a5aaa8 charcoal=70747c smoky-teal=5f8289 steel=375e77
    slate=5e695e turquoise=00aa93 emerald=19975d grass=397e58 forest=516e5a spruce=4a635d moss=68724d
    sea-foam=62c2b1 kelly-green=67b346 light-teal=009da5 ivy=169b62 pine=237e74 lagoon=2f6165 violet=9d7ad2
    orchid=aa60bf plum=845991 raisin=775d7a grape=6c5d80 scarlet=f65058 tomato=d2515e cranberry=d1517a
    maroon=9e4c6e raspberry-red=d1517a brick=a75154 light-lime=e3ed55 sunflower=ffb511 melon=ffae3b
    apricot=f6a04d paprika=ee7f4b pumpkin=ff6f4c bright-olive-green=b49f29 bright-gold=ba8032 copper=bd6439
    mahogany=8e595a bisque=f2cdcf bubble-gum=f984ca light-mauve=e6b5c9 dark-mauve=bd8ca6 wine=914e72 gray=928d88
    white=ffffff aqua=5ec8e5 mint=82d8d5 fluorescent-yellow=ffe900 fluorescent-red=ff4c65
    fluorescent-green=44d62c";

pub(crate) fn inks() -> impl Iterator<Item = (String, [u8; 3])> {
    INKS.split_whitespace().filter_map(|ink| {
        let (name, digits) = ink.split_once('=')?;
        let [_, red, green, blue] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
        Some((format!("riso-{name}"), [red, green, blue]))
    })
}

/// The built-in inks, each with its solid on white paper.
pub fn named_inks() -> Vec<(String, Color)> {
    inks().map(|(name, color)| (name, Color::opaque(color))).collect()
}
