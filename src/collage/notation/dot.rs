//! Draws the systems of successive blocks as one Graphviz graph.

use std::io::{self, Write};

use super::TEXT;
use super::writer::{Quoted, operand_groups, operation};
use crate::collage::{BYTE_TOKENS, Collage, Id, Rule};

/// The most bytes or digits in a label. Graphviz refuses very long ones.
const LABEL_LENGTH: usize = 40;

/// Rules are boxes, strings are bare, and an edge has its operand's place.
pub(crate) struct Drawing<W> {
    out: W,
    rules: usize,
    strings: u64,
    /// Edges drawn from the sequence.
    places: u64,
}

impl<W: Write> Drawing<W> {
    pub(crate) fn new(mut out: W) -> io::Result<Drawing<W>> {
        writeln!(out, "digraph collage {{")?;
        writeln!(out, "  ordering=out;")?;
        writeln!(out, "  node [shape=box, fontname=\"monospace\"];")?;
        writeln!(out, "  {TEXT} [shape=ellipse];")?;
        Ok(Drawing {
            out,
            rules: 0,
            strings: 0,
            places: 0,
        })
    }

    pub(crate) fn add(&mut self, collage: &Collage) -> io::Result<()> {
        for (index, rule) in collage.rules.iter().enumerate() {
            let name = format!("X{}", self.rules + index + 1);
            let detail = match operation(rule) {
                Some((operator, number)) => {
                    format!("\n{operator} {}", shortened(number.to_string()))
                }
                None if *rule == Rule::Empty => "\n\"\"".into(),
                None => String::new(),
            };
            writeln!(
                self.out,
                "  {name} [label={}];",
                label(&format!("{name}{detail}"))
            )?;
            self.edges(&name, &Vec::from_iter(rule.operands()), 0)?;
        }
        self.places = self.edges(TEXT, &collage.sequence, self.places)?;
        self.rules += collage.rules.len();
        Ok(())
    }

    /// Numbers the edges on from `place`, and returns the last number.
    fn edges(&mut self, from: &str, tokens: &[u32], mut place: u64) -> io::Result<u64> {
        for group in operand_groups(tokens).flat_map(|group| group.chunks(LABEL_LENGTH)) {
            let to = match group[0].index().checked_sub(BYTE_TOKENS) {
                Some(rule) => format!("X{}", self.rules + rule + 1),
                None => {
                    self.strings += 1;
                    let (name, string) = (format!("S{}", self.strings), Quoted(group).to_string());
                    writeln!(
                        self.out,
                        "  {name} [shape=plaintext, label={}];",
                        label(&string)
                    )?;
                    name
                }
            };
            place += 1;
            writeln!(self.out, "  {from} -> {to} [label={place}];")?;
        }
        Ok(place)
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        writeln!(self.out, "}}")?;
        self.out.flush()
    }
}

fn shortened(digits: String) -> String {
    if digits.len() <= LABEL_LENGTH {
        return digits;
    }
    format!(
        "{}... ({} digits)",
        &digits[..LABEL_LENGTH / 2],
        digits.len()
    )
}

/// Graphviz gives a meaning to backslashes and to `&name;` even between quotes.
fn label(text: &str) -> String {
    let escaped = text.replace('\\', r"\\").replace('"', "\\\"");
    format!("\"{}\"", escaped.replace('&', "&amp;").replace('\n', r"\n"))
}
