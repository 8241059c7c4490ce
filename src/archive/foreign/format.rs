//! Knowing a format by its first bytes.

use std::{fmt, io};

use crate::archive::Input;
use crate::archive::container::layout::MAGIC;
use crate::archive::source::Source;

/// What an input holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// An archive of this crate.
    Cslp,
    /// The output of Unix `compress`.
    DotZ,
    /// gzip, of any number of members.
    Gzip,
    /// Zstandard, of any number of frames.
    Zstd,
    /// xz, of any number of streams.
    Xz,
    /// bzip2, of any number of streams.
    Bzip2,
    /// Anything else: the bytes are the text.
    Plain,
    /// The `.lzma` format that came before xz.
    Lzma,
    /// LZ4, of any number of frames, legacy ones too.
    Lz4,
    /// A zip archive. Its text is that of its members, joined.
    Zip,
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Format::Cslp => "cslp",
            Format::DotZ => ".Z",
            Format::Gzip => "gzip",
            Format::Zstd => "zstd",
            Format::Xz => "xz",
            Format::Bzip2 => "bzip2",
            Format::Plain => "plain",
            Format::Lzma => "lzma",
            Format::Lz4 => "lz4",
            Format::Zip => "zip",
        })
    }
}

/// A format's first bytes, as the lowest and the highest value of each.
type Signature = (&'static [u8], &'static [u8]);

const fn exactly(bytes: &'static [u8]) -> Signature {
    (bytes, bytes)
}

pub(in crate::archive) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
pub(super) const LZ4_MAGIC: &[u8] = b"\x04\x22\x4D\x18";
pub(super) const LZ4_LEGACY_MAGIC: &[u8] = b"\x02\x21\x4C\x18";

const SIGNATURES: [(Format, Signature); 16] = [
    (Format::Cslp, exactly(MAGIC)),
    (Format::DotZ, exactly(b"\x1F\x9D")),
    (Format::Gzip, exactly(b"\x1F\x8B")),
    (Format::Zstd, exactly(b"\x28\xB5\x2F\xFD")),
    (Format::Xz, exactly(b"\xFD7zXZ\0")),
    (Format::Bzip2, (b"BZh11AY&SY", b"BZh91AY&SY")),
    (
        Format::Bzip2,
        (
            b"BZh1\x17\x72\x45\x38\x50\x90",
            b"BZh9\x17\x72\x45\x38\x50\x90",
        ),
    ),
    (Format::Lz4, exactly(LZ4_MAGIC)),
    (Format::Lz4, exactly(LZ4_LEGACY_MAGIC)),
    (Format::Zip, exactly(ZIP_MAGIC)),
    // An empty one, the first part of a split one, and one that was to be split.
    (Format::Zip, exactly(b"PK\x05\x06\0\0\0\0")),
    (Format::Zip, exactly(b"PK\x07\x08PK\x03\x04")),
    (Format::Zip, exactly(b"PK00PK\x03\x04")),
    // lzma has no magic number: these are its properties, its history's size, its text's size
    // (unknown, or below 2^40 with the usual properties) and the range coder's first byte. No
    // signature starts with a newline, which would hold up a pipe's empty first line.
    (
        Format::Lzma,
        (
            b"\0\0\0\0\0\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0",
            b"\x09\0\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0",
        ),
    ),
    (
        Format::Lzma,
        (
            b"\x0B\0\0\0\0\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0",
            b"\xE0\0\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0",
        ),
    ),
    (
        Format::Lzma,
        (
            b"\x5D\0\0\0\0\0\0\0\0\0\0\0\0\0",
            b"\x5D\0\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0\0\0\0",
        ),
    ),
];

/// The frame that zstd and lz4 both skip. Its size follows.
const SKIPPABLE: Signature = (b"\x50\x2A\x4D\x18", b"\x5F\x2A\x4D\x18");
/// How far skippable frames are followed, to see which of the two comes after them. Beyond that the
/// format counts as zstd, and its reader looks again.
const MAX_SKIPPED: usize = 1 << 20;

/// Formats that are packed and not read.
const UNREAD: [(&str, &[u8]); 20] = [
    ("7z", b"7z\xBC\xAF\x27\x1C"),
    ("lzip", b"LZIP\x01"),
    ("rar", b"Rar!\x1A\x07"),
    ("lzop", b"\x89LZO\0"),
    ("snappy", b"\xFF\x06\0\0sNaPpY"),
    ("s2", b"\xFF\x06\0\0S2sTwO"),
    ("zlib", b"\x78\x01"),
    ("zlib", b"\x78\x9C"),
    ("zlib", b"\x78\xDA"),
    ("pack", b"\x1F\x1E"),
    ("bzip3", b"BZ3v1"),
    ("lrzip", b"LRZI\0"),
    ("zpaq", b"7kSt\xA0"),
    ("lzfse", b"bvx2"),
    ("cab", b"MSCF\0\0\0\0"),
    ("squashfs", b"hsqs"),
    ("Parquet", b"PAR1\x15"),
    ("deb", b"!<arch>\ndebian-binary"),
    ("rpm", b"\xED\xAB\xEE\xDB"),
    ("systemd journal", b"LPKSHHRH"),
];

/// Bytes that may have to be waited for.
pub(super) trait Start {
    fn byte(&mut self, at: usize) -> io::Result<Option<u8>>;

    /// Waits for another byte only while it could change the answer, so a live pipe is not held up.
    fn has(&mut self, at: usize, (lowest, highest): Signature) -> io::Result<bool> {
        for (index, (&low, &high)) in lowest.iter().zip(highest).enumerate() {
            if !matches!(self.byte(at + index)?, Some(byte) if (low..=high).contains(&byte)) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn has_lz4_at(&mut self, at: usize) -> io::Result<bool> {
        Ok(self.has(at, exactly(LZ4_MAGIC))? || self.has(at, exactly(LZ4_LEGACY_MAGIC))?)
    }

    /// The whole size of the skippable frame at `at`, if there is one.
    fn skippable_size(&mut self, at: usize) -> io::Result<Option<u64>> {
        if !self.has(at, SKIPPABLE)? {
            return Ok(None);
        }
        let mut size = [0; 4];
        for (index, byte) in size.iter_mut().enumerate() {
            *byte = self.byte(at + 4 + index)?.unwrap_or(0);
        }
        Ok(Some(8 + u64::from(u32::from_le_bytes(size))))
    }
}

impl Start for Source {
    fn byte(&mut self, at: usize) -> io::Result<Option<u8>> {
        Ok(self.peek(at + 1)?.get(at).copied())
    }
}

impl Start for &[u8] {
    fn byte(&mut self, at: usize) -> io::Result<Option<u8>> {
        Ok(self.get(at).copied())
    }
}

fn format_of(start: &mut impl Start) -> io::Result<Format> {
    for (format, signature) in SIGNATURES {
        if start.has(0, signature)? {
            return Ok(format);
        }
    }
    let mut skipped = 0;
    while let Some(size) = start.skippable_size(skipped)? {
        if size > (MAX_SKIPPED - skipped) as u64 {
            return Ok(Format::Zstd);
        }
        skipped += size as usize;
    }
    Ok(match skipped {
        0 => Format::Plain,
        _ if start.has_lz4_at(skipped)? => Format::Lz4,
        _ => Format::Zstd,
    })
}

/// The format of what comes next in `source`.
pub(in crate::archive) fn sniff(source: &mut Source) -> io::Result<Format> {
    let format = format_of(source)?;
    // Only the end of the input can have stopped the comparison with the magic number here.
    let arrived = source.peek(0)?;
    let is_cut_archive = !arrived.is_empty() && MAGIC.starts_with(arrived);
    Ok(if is_cut_archive { Format::Cslp } else { format })
}

/// Whether a log could hold all of these bytes.
pub(super) fn is_text(bytes: &[u8]) -> bool {
    let is_odd = |byte: &u8| matches!(byte, 0..=6 | 0x0E..=0x1A | 0x1C..=0x1F);
    !bytes.iter().any(is_odd)
}

/// What the start of a text shows it to be, if it is itself packed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Packing {
    Read(Format),
    Unread(&'static str),
}

impl Packing {
    pub(super) fn of(mut start: &[u8]) -> Option<Packing> {
        // Most members of a bundle come here without a sample.
        start.first()?;
        match format_of(&mut start) {
            Ok(Format::Plain) | Err(_) => {}
            Ok(format) => return Some(Packing::Read(format)),
        }
        let (name, _) = UNREAD.iter().find(|(_, magic)| start.starts_with(magic))?;
        (!is_text(start)).then_some(Packing::Unread(name))
    }
}

impl Input {
    /// The name of its format, if that is a packed one which is not read.
    pub(crate) fn unread_format(&mut self) -> Option<&'static str> {
        match Packing::of(self.source.peek(0).ok()?)? {
            Packing::Unread(name) => Some(name),
            Packing::Read(_) => None,
        }
    }
}
