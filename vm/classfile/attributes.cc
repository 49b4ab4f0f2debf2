#include "vm/classfile/class_file.h"

namespace kelpie::vm {
namespace {

// Annotations can hold annotations. Real ones go two or three deep.
constexpr int kMaxAnnotationDepth = 64;

void SkipElementValue(Reader& reader, int depth);

void SkipElementPairs(Reader& reader, int depth) {
  for (int pairs = reader.U2(); pairs > 0; --pairs) {
    reader.U2();
    SkipElementValue(reader, depth + 1);
  }
}

void SkipElementValue(Reader& reader, int depth) {
  if (depth > kMaxAnnotationDepth) Raise(kClassFormatError, "Annotations nested too deeply");
  const uint8_t tag = reader.U1();
  const uint16_t first = reader.U2();
  if (tag == 'e') reader.U2();
  if (tag == '@') SkipElementPairs(reader, depth);
  for (int i = 0; tag == '[' && i < first; ++i) SkipElementValue(reader, depth + 1);
}

}  // namespace

Attributes::Attributes(Reader& reader) {
  const uint16_t count = reader.U2();
  const Bytes start = reader.rest();
  for (int i = 0; i < count; ++i) {
    reader.U2();
    reader.Take(reader.U4());
  }
  bytes_ = start.first(start.size() - reader.rest().size());
}

std::optional<Bytes> Attributes::Find(const ConstantPool& pool, std::string_view name) const {
  for (Reader reader(bytes_); !reader.done();) {
    const bool wanted = pool.Text(reader.U2()) == name;
    const Bytes body = reader.Take(reader.U4());
    if (wanted) return body;
  }
  return std::nullopt;
}

std::vector<Bytes> Attributes::FindAll(const ConstantPool& pool, std::string_view name) const {
  std::vector<Bytes> found;
  for (Reader reader(bytes_); !reader.done();) {
    const bool wanted = pool.Text(reader.U2()) == name;
    const Bytes body = reader.Take(reader.U4());
    if (wanted) found.push_back(body);
  }
  return found;
}

uint16_t Attributes::FindIndex(const ConstantPool& pool, std::string_view name) const {
  const std::optional<Bytes> body = Find(pool, name);
  return body ? Reader(*body).U2() : 0;
}

std::vector<uint16_t> Attributes::FindIndexes(const ConstantPool& pool,
                                              std::string_view name) const {
  const std::optional<Bytes> body = Find(pool, name);
  if (!body) return {};
  Reader reader(*body);
  std::vector<uint16_t> indexes(reader.U2());
  for (uint16_t& index : indexes) index = reader.U2();
  return indexes;
}

bool Attributes::HasAnnotation(const ConstantPool& pool, std::string_view type) const {
  const std::optional<Bytes> body = Find(pool, "RuntimeVisibleAnnotations");
  if (!body) return false;
  try {
    Reader reader(*body);
    for (int count = reader.U2(); count > 0; --count) {
      if (pool.Text(reader.U2()) == type) return true;
      SkipElementPairs(reader, 0);
    }
    return false;
  } catch (const JavaError&) {
    return false;  // JVMS 4.8 exempts annotations from format checks.
  }
}

int Code::LineAt(const ConstantPool& pool, uint32_t bci) const {
  int line = -1;
  uint32_t best = 0;
  for (const Bytes table : attributes.FindAll(pool, "LineNumberTable")) {
    Reader reader(table);
    for (int count = reader.U2(); count > 0; --count) {
      const uint16_t start = reader.U2();
      const uint16_t number = reader.U2();
      if (start == bci) return number;
      if (start < bci && start >= best) {
        best = start;
        line = number;
      }
    }
  }
  return line;
}

std::vector<InnerClass> ClassFile::InnerClasses() const {
  const std::optional<Bytes> body = Find("InnerClasses");
  if (!body) return {};
  Reader reader(*body);
  std::vector<InnerClass> classes(reader.U2());
  for (InnerClass& entry : classes) entry = {reader.U2(), reader.U2(), reader.U2(), {reader.U2()}};
  return classes;
}

}  // namespace kelpie::vm
