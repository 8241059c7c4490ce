//! `--json`: the messages of ripgrep's JSON lines, written field by field as ripgrep orders them.

use std::io::{self, Write};
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::out::{Out, put_number};
use crate::columns::HEX_PAIRS;
use crate::lanes::{STRIDE, mask, ones};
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
    if bytes.is_ascii() || str::from_utf8(bytes).is_ok() {
        out.put(br#"{"text":""#);
        put_escaped(out, bytes);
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

/// Text as the inside of a JSON string. It finds a stride's escapes at once, and copies in whole
/// strides, since the lines of a JSON log have an escape every few bytes.
fn put_escaped(out: &mut Vec<u8>, text: &[u8]) {
    const HALF: usize = STRIDE / 2;
    for part in text.chunks(HALF) {
        let mut source = [b' '; 2 * STRIDE];
        source[..part.len()].copy_from_slice(part);
        let is_escaped = |byte: u8| (byte < b' ') | (byte == b'"') | (byte == b'\\');
        let (mut room, mut lead) = ([0; 7 * HALF], 0);
        room[..HALF].copy_from_slice(&source[..HALF]);
        for at in ones(mask(&source, is_escaped)) {
            let byte = source[at];
            let [high, low] = HEX_PAIRS[0][usize::from(byte)];
            let letter = match byte {
                b'"' | b'\\' => byte,
                8 => b'b',
                b'\t' => b't',
                b'\n' => b'n',
                12 => b'f',
                b'\r' => b'r',
                _ => b'u',
            };
            room[at + lead..][..6].copy_from_slice(&[b'\\', letter, b'0', b'0', high, low]);
            lead += if letter == b'u' { 5 } else { 1 };
            room[at + lead + 1..][..HALF].copy_from_slice(&source[at + 1..][..HALF]);
        }
        out.put(&room[..part.len() + lead]);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_escaped_as_serde_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let last = *rng.choice(&['\x07', '"', '~', 'é']).unwrap();
            let text: String = (0..rng.usize(..150)).map(|_| rng.char(..=last)).collect();
            let mut out = b"\"".to_vec();
            put_escaped(&mut out, text.as_bytes());
            out.push(b'"');
            assert_eq!(out, serde_json::to_vec(&text).unwrap());
        }
    }
}
