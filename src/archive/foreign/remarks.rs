//! What reading an input finds that is no fault, and that its user may want to be told.

use std::sync::{Arc, OnceLock};

use super::format::{Format, Packing};
use super::members::is_tar;

/// Taken from an input before it is read, and asked afterwards.
#[derive(Clone)]
pub(crate) struct Remarks {
    format: Format,
    found: Arc<Found>,
}

#[derive(Default)]
struct Found {
    /// Where text starts that follows the compressed data as it is.
    appended_at: OnceLock<u64>,
    packed_member: OnceLock<(String, Packing)>,
}

impl Remarks {
    pub(in crate::archive) fn new(format: Format) -> Remarks {
        Remarks {
            format,
            found: Arc::default(),
        }
    }

    pub(super) fn note_appended_text(&self, offset: u64) {
        let _ = self.found.appended_at.set(offset);
    }

    /// `start` is that of a member whose text is joined with the others'.
    pub(super) fn note_member(&self, name: &[u8], start: &[u8]) {
        if let Some(packing) = Packing::of(start) {
            let name = || String::from_utf8_lossy(name).escape_debug().to_string();
            self.found.packed_member.get_or_init(|| (name(), packing));
        }
    }

    /// A sentence about plain text after the compressed data, if there was any.
    pub(crate) fn appended_text(&self) -> Option<String> {
        let (offset, format) = (self.found.appended_at.get()?, self.format);
        Some(format!(
            "plain text was appended to the {format} data; it is kept, from byte {offset} of the text"
        ))
    }

    /// A sentence about what is packed and was searched as it is. `sample` is the text's start.
    pub(crate) fn unread_packing(&self, sample: &[u8]) -> Option<String> {
        let outer = self.format;
        let (what, packing) = match (self.found.packed_member.get(), Packing::of(sample)) {
            (Some((name, packing)), _) => (format!("its member {name} is"), *packing),
            (None, Some(packing)) if outer == Format::Plain => ("it is".to_owned(), packing),
            (None, Some(packing)) => (format!("inside the {outer} data is"), packing),
            (None, None) => {
                let hint = "it is a tar archive; any compressed files in it are searched only with --members";
                return is_tar(sample).then(|| hint.to_owned());
            }
        };
        Some(match packing {
            Packing::Read(inner) => {
                format!("{what} {inner} data, which was searched as it is; try --members")
            }
            Packing::Unread(inner) => format!(
                "{what} {inner} data, which cslp does not read; pipe its text in from its own tool"
            ),
        })
    }
}
