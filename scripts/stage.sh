# Sourced by the checks. Enters a fresh copy of the working tree, so that their builds leave the checkout's alone.
stage() {
  local root copy
  root="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
  copy="$root/.cache/stage/$1"
  rm -rf "$copy"
  mkdir -p "$copy"
  (cd "$root" && git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -T - -cf -) |
    tar -xf - -C "$copy"
  cd "$copy"
  git init --quiet
  git add --all
  git -c user.name=check -c user.email=check@localhost commit --quiet --message 'Stage the working tree'
  ln -s "$root/node_modules" node_modules
  if [ -d "$root/native/vendor" ]; then cp -R "$root/native/vendor" native/; fi
}
