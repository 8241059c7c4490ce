//! What `cslp cat -H` and `-n` put before each line, in grep's form.

use std::io::{self, Write};
use std::path::Path;

use crate::Natural;

#[derive(Clone, Copy)]
pub(super) struct Labels {
    pub(super) name: bool,
    pub(super) number: bool,
}

/// Those of one text.
#[derive(Clone)]
pub(super) struct Label {
    /// With its colon, or empty.
    name: Vec<u8>,
    has_number: bool,
}

impl Labels {
    pub(super) fn are_shown(self) -> bool {
        self.name || self.number
    }

    pub(super) fn of(self, name: &Path) -> Label {
        let with_colon = || [name.as_os_str().as_encoded_bytes(), b":"].concat();
        Label {
            name: if self.name { with_colon() } else { Vec::new() },
            has_number: self.number,
        }
    }
}

impl Label {
    #[inline]
    pub(super) fn write(&self, number: Option<&Natural>, out: &mut impl Write) -> io::Result<()> {
        out.write_all(&self.name)?;
        match number.filter(|_| self.has_number) {
            Some(number) => write!(out, "{number}:"),
            None => Ok(()),
        }
    }
}

/// Labels the lines of a range, which no search has taken apart.
pub(super) struct Labelling<W> {
    pub(super) out: W,
    pub(super) label: Label,
    /// Of the next line to begin.
    pub(super) number: Natural,
    pub(super) is_line_open: bool,
}

impl<W: Write> Labelling<W> {
    pub(super) fn finish(mut self) -> io::Result<()> {
        if self.is_line_open {
            self.out.write_all(b"\n")?;
        }
        self.out.flush()
    }
}

impl<W: Write> Write for Labelling<W> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        for part in text.split_inclusive(|&byte| byte == b'\n') {
            if !self.is_line_open {
                self.label.write(Some(&self.number), &mut self.out)?;
                self.number += &Natural::ONE;
            }
            self.out.write_all(part)?;
            self.is_line_open = !part.ends_with(b"\n");
        }
        Ok(text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
