//! A block's lines: cutting them out, placing them and spelling them. Nothing here selects any.

pub(super) mod line_speller;
pub(super) mod line_text;
pub(super) mod measure;
pub(super) mod needs;
pub(super) mod text_lines;
pub(super) mod token_lines;
