//! `--json`: the messages of ripgrep's JSON lines, written field by field as ripgrep orders them.

use std::io::{self, Write};
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::out::{Out, put_number};
use crate::search::Line;
use crate::{Natural, PatternError};

/// The `stats` of one file, or of all.
#[derive(Clone, Default)]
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

/// The start of a message of this kind about a file, up to its path.
pub(crate) fn head(kind: &str, name: &[u8]) -> Vec<u8> {
    let mut head = format!(r#"{{"type":"{kind}","data":{{"path":"#).into_bytes();
    put_data(&mut head, name, None);
    head
}

pub(crate) fn begin(name: &[u8]) -> Vec<u8> {
    [&head("begin", name)[..], b"}}\n"].concat()
}

pub(crate) fn end(name: &[u8], tally: &Tally) -> Vec<u8> {
    let rest = format!(",\"binary_offset\":null,\"stats\":{}}}}}\n", tally.object());
    [head("end", name), rest.into_bytes()].concat()
}

/// The rest of a `match` or a `context`. Returns the number of its matches.
pub(crate) fn finish_line(
    line: &Line<'_>,
    text: &[u8],
    terminator: Option<u8>,
    has_match: bool,
    out: &mut Vec<u8>,
) -> Result<u64, PatternError> {
    out.put(br#","lines":"#);
    put_data(out, text, terminator);
    for (key, number) in [
        (&br#","line_number":"#[..], line.number),
        (br#","absolute_offset":"#, line.offset),
    ] {
        out.put(key);
        match number {
            Some(number) => put_number(out, number, 0),
            None => out.put(b"null"),
        }
    }
    out.put(br#","submatches":["#);
    let mut matches = 0;
    if has_match {
        line.each_span(|span| {
            out.put(&br#",{"match":"#[usize::from(matches == 0)..]);
            put_data(out, &text[span.clone()], None);
            out.put(br#","start":"#);
            put_number(out, &(span.start as u64).into(), 0);
            out.put(br#","end":"#);
            put_number(out, &(span.end as u64).into(), 0);
            out.put_byte(b'}');
            matches += 1;
        })?;
    }
    out.put(b"]}}\n");
    Ok(matches)
}

/// Bytes and their terminator as text if they are UTF-8, and in base64 if not.
fn put_data(out: &mut Vec<u8>, bytes: &[u8], terminator: Option<u8>) {
    if let Ok(text) = str::from_utf8(bytes) {
        out.put(br#"{"text":"#);
        serde_json::to_writer(&mut *out, text).expect("memory takes any bytes");
        out.pop();
        out.put(match terminator {
            None => b"",
            Some(0) => br"\u0000",
            Some(_) => br"\n",
        });
    } else {
        out.put(br#"{"bytes":""#);
        out.put(
            STANDARD
                .encode([bytes, terminator.as_slice()].concat())
                .as_bytes(),
        );
    }
    out.put(br#""}"#);
}

fn duration(time: Duration) -> String {
    format!(
        r#"{{"secs":{},"nanos":{},"human":"{:.6}s"}}"#,
        time.as_secs(),
        time.subsec_nanos(),
        time.as_secs_f64()
    )
}
