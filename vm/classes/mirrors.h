// The Java objects that stand for the VM's own: Class, ClassLoader and Module.
#pragma once

#include <span>

#include "vm/model/loader.h"
#include "vm/objects/objects.h"

namespace kelpie::vm {

// The fields that the VM adds to a class of the boot loader.
std::span<const MemberInfo> AddedFieldsOf(std::string_view class_name);

inline constinit KnownField<Ref> mirror_protection_domain("vmProtectionDomain");
inline constinit KnownField<Ref> mirror_signers("vmSigners");
inline constinit KnownField<int64_t> member_name_field("vmField");
inline constinit KnownField<int64_t> resolved_method_target("vmTarget");

void CreateMirror(Thread& t, Class& klass, Handle protection_domain, Handle class_data);

// Throws NullPointerException for null.
Class& ClassOfMirror(Thread& t, Ref mirror);

// Null is the boot loader.
Loader& LoaderOf(Thread& t, Handle class_loader);

// Records a named module, or the boot loader's unnamed one.
void DefineModule(Thread& t, Handle object, bool is_open, std::span<const std::string> packages);
Module& ModuleOf(Thread& t, Handle module);

// Null for an unnamed module, and for any class before the module system has started.
Ref ModuleNameOf(Thread& t, const Class& klass);

// Null unless the loader has a name.
Ref LoaderNameOf(Thread& t, const Class& klass);

// As HotSpot words it: "module java.base of loader 'bootstrap'".
std::string DescribeHome(Thread& t, const Class& klass);
std::string DescribeLoader(Thread& t, const Loader& loader);

Ref NewClassArray(Thread& t, std::span<Class* const> classes);
Ref LoadClassArray(Thread& t, Loader& loader, std::span<const std::string_view> descriptors);

}  // namespace kelpie::vm
