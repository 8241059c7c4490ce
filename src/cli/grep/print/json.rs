//! `--json`: the messages of ripgrep's JSON lines, written field by field as ripgrep orders them.

use std::io::{self, Write};
use std::ops::Range;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::Natural;
use crate::search::Line;

/// The `stats` of one file, or of all.
#[derive(Default)]
pub(crate) struct Tally {
    pub(crate) elapsed: Duration,
    pub(crate) searches: u64,
    pub(crate) searches_with_match: u64,
    pub(crate) bytes_searched: Natural,
    pub(crate) bytes_printed: u64,
    pub(crate) matched_lines: u64,
    pub(crate) matches: u64,
}

impl Tally {
    pub(crate) fn add(&mut self, other: &Tally) {
        self.elapsed += other.elapsed;
        self.searches += other.searches;
        self.searches_with_match += other.searches_with_match;
        self.bytes_searched = &self.bytes_searched + &other.bytes_searched;
        self.bytes_printed += other.bytes_printed;
        self.matched_lines += other.matched_lines;
        self.matches += other.matches;
    }

    /// The message that ends the output.
    pub(crate) fn write_summary(&self, out: &mut impl Write, total: Duration) -> io::Result<()> {
        writeln!(
            out,
            r#"{{"data":{{"elapsed_total":{},"stats":{}}},"type":"summary"}}"#,
            duration(total),
            self.object()
        )
    }

    fn object(&self) -> String {
        let Tally {
            elapsed,
            searches,
            searches_with_match,
            bytes_searched,
            bytes_printed,
            matched_lines,
            matches,
        } = self;
        format!(
            "{{\"elapsed\":{},\"searches\":{searches},\"searches_with_match\":{searches_with_match},\
             \"bytes_searched\":{bytes_searched},\"bytes_printed\":{bytes_printed},\
             \"matched_lines\":{matched_lines},\"matches\":{matches}}}",
            duration(*elapsed)
        )
    }
}

/// The messages about one file.
#[derive(Default)]
pub(crate) struct Messages {
    /// The field `path`, once the file has had its `begin`.
    path: Vec<u8>,
    tally: Tally,
}

impl Messages {
    /// A `match` or a `context`, after a `begin` if it is the first. `text` has its terminator.
    pub(crate) fn write_line(
        &mut self,
        out: &mut impl Write,
        name: &[u8],
        line: &Line<'_>,
        text: &[u8],
        spans: &[Range<usize>],
    ) -> io::Result<()> {
        let out = &mut Counted(out, &mut self.tally.bytes_printed);
        if self.path.is_empty() {
            self.path.extend(br#""path":"#);
            write_data(&mut self.path, name)?;
            out.write_all(&[br#"{"type":"begin","data":{"#, &self.path[..], b"}}\n"].concat())?;
        }
        out.write_all(match line.selected {
            true => br#"{"type":"match","data":{"#,
            false => br#"{"type":"context","data":{"#,
        })?;
        out.write_all(&self.path)?;
        out.write_all(br#","lines":"#)?;
        write_data(out, text)?;
        for (key, number) in [
            ("line_number", line.number),
            ("absolute_offset", line.offset),
        ] {
            match number {
                Some(number) => write!(out, r#","{key}":{number}"#)?,
                None => write!(out, r#","{key}":null"#)?,
            }
        }
        out.write_all(br#","submatches":["#)?;
        for (index, span) in spans.iter().enumerate() {
            out.write_all(&br#",{"match":"#[usize::from(index == 0)..])?;
            write_data(out, &text[span.clone()])?;
            write!(out, r#","start":{},"end":{}}}"#, span.start, span.end)?;
        }
        if line.selected {
            self.tally.matched_lines += 1;
            self.tally.matches += spans.len() as u64;
        }
        out.write_all(b"]}}\n")
    }

    /// The `end`, if there was a `begin`.
    pub(crate) fn end(
        self,
        out: &mut impl Write,
        bytes_searched: Natural,
        elapsed: Duration,
    ) -> io::Result<Tally> {
        let tally = Tally {
            elapsed,
            searches: 1,
            searches_with_match: u64::from(self.tally.matched_lines > 0),
            bytes_searched,
            ..self.tally
        };
        if !self.path.is_empty() {
            out.write_all(br#"{"type":"end","data":{"#)?;
            out.write_all(&self.path)?;
            writeln!(
                out,
                r#","binary_offset":null,"stats":{}}}}}"#,
                tally.object()
            )?;
        }
        Ok(tally)
    }
}

/// Bytes as text if they are UTF-8, and in base64 if not.
fn write_data(out: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    match str::from_utf8(bytes) {
        Ok(text) => {
            out.write_all(br#"{"text":"#)?;
            serde_json::to_writer(&mut *out, text)?;
            out.write_all(b"}")
        }
        Err(_) => write!(out, r#"{{"bytes":"{}"}}"#, STANDARD.encode(bytes)),
    }
}

fn duration(time: Duration) -> String {
    format!(
        r#"{{"secs":{},"nanos":{},"human":"{:.6}s"}}"#,
        time.as_secs(),
        time.subsec_nanos(),
        time.as_secs_f64()
    )
}

/// A writer, and how many bytes it has been given.
struct Counted<'a, W>(&'a mut W, &'a mut u64);

impl<W: Write> Write for Counted<'_, W> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write_all(bytes)?;
        *self.1 += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
