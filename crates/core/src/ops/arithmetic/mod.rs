//! The `/arithmetic` routes: sums, products and powers of samples.

mod binary;
mod composite;
mod pair;
mod range;
#[cfg(test)]
mod tests;
mod unary;

use binary::Operator;

use crate::operation::Entry;

pub(super) fn entries() -> Vec<Entry> {
    vec![
        Operator::Add.entry("add", "Adds a number of levels, or the `other` image."),
        Operator::Subtract.entry("subtract", "Subtracts a number of levels, or the `other` image."),
        Operator::Multiply.entry("multiply", "Multiplies by a plain factor, or by the `other` image: a b / 255."),
        Operator::Divide.entry(
            "divide",
            "Divides by a plain number, or by the `other` image: 255 a / b.\n\nWhere b is 0 it counts as 1. Dividing a \
             picture by one of the empty scene corrects uneven lighting.",
        ),
        Entry::of::<binary::Blend>("blend"),
        Entry::of::<composite::Composite>("composite"),
        Entry::of::<unary::Power>("power"),
        Entry::of::<unary::Root>("root"),
        Entry::of::<unary::Log>("log"),
    ]
}
