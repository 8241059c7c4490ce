//! Prints a table: tab-separated, as JSON lines, or on a terminal aligned and with bars.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use unicode_width::UnicodeWidthStr;

use crate::cli::grep::arguments::locale;
use crate::cli::streams::cells::{Cell, RowWriter, push_escaped};
use crate::cli::streams::message::Failure;
use crate::cli::streams::output::{self, STDOUT_NAME};

const BUFFER_BYTES: usize = 64 << 10;
/// A wider value is printed whole, and the other rows do not make room for it.
const WIDEST_COLUMN: usize = 80;
const BAR_WIDTH: u128 = 30;
const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

/// Takes a row's cells, and the number that its bar shows.
pub(super) type TakeRow<'t> = dyn FnMut(&[Cell<'_>], u64) -> io::Result<()> + 't;

pub(super) struct Sheet<'a> {
    pub(super) titles: &'a [&'a str],
    pub(super) has_titles: bool,
    pub(super) has_bars: bool,
    pub(super) json: bool,
}

/// Buffers what is written to standard output.
pub(super) struct Out {
    file: File,
    pub(super) buffer: Vec<u8>,
}

impl Out {
    /// Runs `write`, and reports a failure of standard output.
    pub(super) fn with(write: impl FnOnce(&mut Out) -> io::Result<()>) -> Result<(), Failure> {
        let written = output::stdout().and_then(|file| {
            let mut out = Out {
                file,
                buffer: Vec::new(),
            };
            write(&mut out)?;
            out.file.write_all(&out.buffer)?;
            output::confirm(&out.file)
        });
        written.map_err(Failure::io(Path::new(STDOUT_NAME)))
    }

    pub(super) fn end_line(&mut self, terminator: u8) -> io::Result<()> {
        self.buffer.push(terminator);
        if self.buffer.len() >= BUFFER_BYTES {
            self.file.write_all(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(())
    }
}

pub(super) fn is_terminal() -> bool {
    io::stdout().is_terminal()
}

impl Sheet<'_> {
    /// `rows` gives all the rows each time that it is called.
    pub(super) fn print(
        &self,
        rows: impl Fn(&mut TakeRow<'_>) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let titles: Vec<Cell<'_>> = self
            .titles
            .iter()
            .map(|title| Cell::Text(Some(title.as_bytes())))
            .collect();
        let with_titles = |take: &mut TakeRow<'_>| {
            if self.has_titles && !self.json {
                take(&titles, 0)?;
            }
            rows(take)
        };
        Out::with(|out| {
            if is_terminal() && !self.json {
                return self.print_aligned(with_titles, out);
            }
            let writer = RowWriter::new(self.titles, self.json, false);
            with_titles(&mut |cells, _| {
                writer.push(cells.iter().copied(), &mut out.buffer);
                out.end_line(b'\n')
            })
        })
    }

    fn print_aligned(
        &self,
        rows: impl Fn(&mut TakeRow<'_>) -> io::Result<()>,
        out: &mut Out,
    ) -> io::Result<()> {
        let (mut widths, mut is_number) =
            (vec![0; self.titles.len()], vec![false; self.titles.len()]);
        let mut longest_bar = 1;
        rows(&mut |cells, bar| {
            for (column, cell) in cells.iter().enumerate() {
                widths[column] = shown(cell).width().min(WIDEST_COLUMN).max(widths[column]);
                is_number[column] = matches!(cell, Cell::Number(_));
            }
            longest_bar = longest_bar.max(bar);
            Ok(())
        })?;
        let has_blocks = locale::is_utf8();
        rows(&mut |cells, bar| {
            let mut line = String::new();
            for (column, cell) in cells.iter().enumerate() {
                let text = shown(cell);
                let padding = " ".repeat(widths[column].saturating_sub(text.width()));
                line.extend(if is_number[column] {
                    [&*padding, &text, "  "]
                } else {
                    [&*text, &padding, "  "]
                });
            }
            if self.has_bars {
                let eighths =
                    (8 * BAR_WIDTH * u128::from(bar)).div_ceil(longest_bar.into()) as usize;
                match has_blocks {
                    true => line.extend([&"█".repeat(eighths / 8), EIGHTHS[eighths % 8]]),
                    false => line += &"#".repeat(eighths.div_ceil(8)),
                }
            }
            out.buffer
                .extend_from_slice(line.trim_end_matches(' ').as_bytes());
            out.end_line(b'\n')
        })
    }
}

fn shown(cell: &Cell<'_>) -> String {
    match *cell {
        Cell::Number(number) => number.unwrap_or_default().into(),
        Cell::Text(text) => {
            let mut escaped = Vec::new();
            push_escaped(text.unwrap_or_default(), true, &mut escaped);
            String::from_utf8_lossy(&escaped).into_owned()
        }
    }
}
