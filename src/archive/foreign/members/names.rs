//! The names of members: `BUNDLE{PATH}`, with a colon after the path of each bundle in between.

pub(super) fn name_in(bundle: &[u8], path: &[Vec<u8>]) -> Vec<u8> {
    match path {
        [] => bundle.to_vec(),
        [only] => [bundle, b"{", only, b"}"].concat(),
        _ => [bundle, b"{", &path.join(&b':'), b"}"].concat(),
    }
}

/// `tar -cf a.tar .` starts each name so, and nobody types that.
pub(super) fn without_dot(name: &[u8]) -> &[u8] {
    name.strip_prefix(b"./").unwrap_or(name)
}

/// Whether the member `inner` is `outer` or lies in it. Both are joined paths.
pub(super) fn lies_in(inner: &[u8], outer: &[u8]) -> bool {
    let rest = without_dot(inner).strip_prefix(without_dot(outer));
    matches!(rest, Some([] | [b':', ..]))
}
