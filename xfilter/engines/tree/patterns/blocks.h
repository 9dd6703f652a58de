// For \p{IsGreek}: the Unicode blocks that XML Schema 1.0 lists for the first plane, and a few more. Python's data does
// not have them. The ranges are the Unicode Standard's.
#pragma once

#include "xfilter/engines/tree/patterns/terms.h"

namespace xfilter::tree {

// Null if it is not known.
inline const CharacterRange *find_block(Text name) {
    static constexpr struct {
        Text name;
        CharacterRange range;
    } BLOCKS[] = {
        {"IsBasicLatin", {0x0, 0x7F}},
        {"IsLatin-1Supplement", {0x80, 0xFF}},
        {"IsLatinExtended-A", {0x100, 0x17F}},
        {"IsLatinExtended-B", {0x180, 0x24F}},
        {"IsIPAExtensions", {0x250, 0x2AF}},
        {"IsSpacingModifierLetters", {0x2B0, 0x2FF}},
        {"IsCombiningDiacriticalMarks", {0x300, 0x36F}},
        {"IsGreek", {0x370, 0x3FF}},
        {"IsGreekandCoptic", {0x370, 0x3FF}},
        {"IsCyrillic", {0x400, 0x4FF}},
        {"IsCyrillicSupplement", {0x500, 0x52F}},
        {"IsArmenian", {0x530, 0x58F}},
        {"IsHebrew", {0x590, 0x5FF}},
        {"IsArabic", {0x600, 0x6FF}},
        {"IsSyriac", {0x700, 0x74F}},
        {"IsThaana", {0x780, 0x7BF}},
        {"IsDevanagari", {0x900, 0x97F}},
        {"IsBengali", {0x980, 0x9FF}},
        {"IsGurmukhi", {0xA00, 0xA7F}},
        {"IsGujarati", {0xA80, 0xAFF}},
        {"IsOriya", {0xB00, 0xB7F}},
        {"IsTamil", {0xB80, 0xBFF}},
        {"IsTelugu", {0xC00, 0xC7F}},
        {"IsKannada", {0xC80, 0xCFF}},
        {"IsMalayalam", {0xD00, 0xD7F}},
        {"IsSinhala", {0xD80, 0xDFF}},
        {"IsThai", {0xE00, 0xE7F}},
        {"IsLao", {0xE80, 0xEFF}},
        {"IsTibetan", {0xF00, 0xFFF}},
        {"IsMyanmar", {0x1000, 0x109F}},
        {"IsGeorgian", {0x10A0, 0x10FF}},
        {"IsHangulJamo", {0x1100, 0x11FF}},
        {"IsEthiopic", {0x1200, 0x137F}},
        {"IsCherokee", {0x13A0, 0x13FF}},
        {"IsUnifiedCanadianAboriginalSyllabics", {0x1400, 0x167F}},
        {"IsOgham", {0x1680, 0x169F}},
        {"IsRunic", {0x16A0, 0x16FF}},
        {"IsKhmer", {0x1780, 0x17FF}},
        {"IsMongolian", {0x1800, 0x18AF}},
        {"IsLatinExtendedAdditional", {0x1E00, 0x1EFF}},
        {"IsGreekExtended", {0x1F00, 0x1FFF}},
        {"IsGeneralPunctuation", {0x2000, 0x206F}},
        {"IsSuperscriptsandSubscripts", {0x2070, 0x209F}},
        {"IsCurrencySymbols", {0x20A0, 0x20CF}},
        {"IsCombiningMarksforSymbols", {0x20D0, 0x20FF}},
        {"IsLetterlikeSymbols", {0x2100, 0x214F}},
        {"IsNumberForms", {0x2150, 0x218F}},
        {"IsArrows", {0x2190, 0x21FF}},
        {"IsMathematicalOperators", {0x2200, 0x22FF}},
        {"IsMiscellaneousTechnical", {0x2300, 0x23FF}},
        {"IsControlPictures", {0x2400, 0x243F}},
        {"IsOpticalCharacterRecognition", {0x2440, 0x245F}},
        {"IsEnclosedAlphanumerics", {0x2460, 0x24FF}},
        {"IsBoxDrawing", {0x2500, 0x257F}},
        {"IsBlockElements", {0x2580, 0x259F}},
        {"IsGeometricShapes", {0x25A0, 0x25FF}},
        {"IsMiscellaneousSymbols", {0x2600, 0x26FF}},
        {"IsDingbats", {0x2700, 0x27BF}},
        {"IsBraillePatterns", {0x2800, 0x28FF}},
        {"IsCJKRadicalsSupplement", {0x2E80, 0x2EFF}},
        {"IsKangxiRadicals", {0x2F00, 0x2FDF}},
        {"IsIdeographicDescriptionCharacters", {0x2FF0, 0x2FFF}},
        {"IsCJKSymbolsandPunctuation", {0x3000, 0x303F}},
        {"IsHiragana", {0x3040, 0x309F}},
        {"IsKatakana", {0x30A0, 0x30FF}},
        {"IsBopomofo", {0x3100, 0x312F}},
        {"IsHangulCompatibilityJamo", {0x3130, 0x318F}},
        {"IsKanbun", {0x3190, 0x319F}},
        {"IsBopomofoExtended", {0x31A0, 0x31BF}},
        {"IsEnclosedCJKLettersandMonths", {0x3200, 0x32FF}},
        {"IsCJKCompatibility", {0x3300, 0x33FF}},
        {"IsCJKUnifiedIdeographsExtensionA", {0x3400, 0x4DBF}},
        {"IsCJKUnifiedIdeographs", {0x4E00, 0x9FFF}},
        {"IsYiSyllables", {0xA000, 0xA48F}},
        {"IsYiRadicals", {0xA490, 0xA4CF}},
        {"IsHangulSyllables", {0xAC00, 0xD7AF}},
        {"IsPrivateUseArea", {0xE000, 0xF8FF}},
        {"IsCJKCompatibilityIdeographs", {0xF900, 0xFAFF}},
        {"IsAlphabeticPresentationForms", {0xFB00, 0xFB4F}},
        {"IsArabicPresentationForms-A", {0xFB50, 0xFDFF}},
        {"IsCombiningHalfMarks", {0xFE20, 0xFE2F}},
        {"IsCJKCompatibilityForms", {0xFE30, 0xFE4F}},
        {"IsSmallFormVariants", {0xFE50, 0xFE6F}},
        {"IsArabicPresentationForms-B", {0xFE70, 0xFEFF}},
        {"IsHalfwidthandFullwidthForms", {0xFF00, 0xFFEF}},
        {"IsSpecials", {0xFFF0, 0xFFFF}},
        {"IsMiscellaneousSymbolsandPictographs", {0x1F300, 0x1F5FF}},
        {"IsEmoticons", {0x1F600, 0x1F64F}},
        {"IsCJKUnifiedIdeographsExtensionB", {0x20000, 0x2A6DF}},
    };
    for (const auto &block : BLOCKS)
        if (block.name == name)
            return &block.range;
    return nullptr;
}

} // namespace xfilter::tree
